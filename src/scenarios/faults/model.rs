//! What a user may expect of a display after the commands so far. It knows the manual, and nothing
//! of how the bridge works.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::command::{Ack, AckStatus, Code};
use crate::render::{Frame, Rgb};

/// Something that a screen can show.
#[derive(Clone, Debug, PartialEq)]
pub enum Look {
    Black,
    /// Any one of these frames.
    Frames(Vec<Frame>),
    /// A page that is drawn when it is compared, because it shows the date or has many frames.
    Page(Value),
    Fill(Rgb),
    /// The device's own scoreboard.
    Scores(u16),
    /// The device's own red and blue effect. Nothing else in a storm has those colours but `Scores`.
    Effect,
}

#[derive(Clone, Debug)]
pub enum Change {
    /// `None` clears.
    Show(Option<Look>),
    /// The one notification, since each replaces the last. `None` is one that ends, or a dismissal.
    Notify(Option<Look>),
    Page(String, Option<Look>),
    Goto(String),
    Power(bool),
    Restart,
    Nothing,
}

impl Change {
    /// The first frame of its content, where that is known beforehand.
    pub fn first_frame(&self) -> Option<&Frame> {
        match self {
            Self::Show(Some(Look::Frames(frames)))
            | Self::Notify(Some(Look::Frames(frames)))
            | Self::Page(_, Some(Look::Frames(frames))) => frames.first(),
            _ => None,
        }
    }
}

pub struct Model {
    pub on: bool,
    pub notification: Option<Look>,
    /// Each possibility. There are several where an ack cannot tell whether a command took effect.
    pub shown: Vec<Option<Look>>,
    pub pages: BTreeMap<String, Look>,
    /// The page that the paused playlist was last sent to.
    pub chosen: Option<String>,
}

impl Model {
    pub fn new() -> Self {
        Self { on: true, notification: None, shown: vec![None], pages: BTreeMap::new(), chosen: None }
    }

    /// `ack` is `None` for what is no command.
    pub fn apply(&mut self, change: Change, ack: Option<&Ack>) {
        let status = ack.map_or(AckStatus::Applied, |ack| ack.status);
        let code = ack.and_then(|ack| ack.error.as_ref()).map(|error| error.code);
        match change {
            _ if status == AckStatus::Rejected => {}
            // A picture may still have been on its way, and then it never took the old one's place.
            Change::Show(look @ Some(_))
                if status == AckStatus::Superseded || code == Some(Code::Stopped) =>
            {
                self.shown.push(look);
            }
            // A device's own command that has failed is not tried again.
            Change::Show(look @ Some(Look::Scores(_) | Look::Effect)) if status == AckStatus::Failed => {
                self.shown = vec![look, None];
            }
            Change::Show(look) => self.shown = vec![look],
            Change::Notify(look) => self.notification = look,
            Change::Page(name, Some(look)) => drop(self.pages.insert(name, look)),
            Change::Page(name, None) => drop(self.pages.remove(&name)),
            Change::Goto(name) => {
                self.shown = vec![None];
                self.chosen = Some(name);
            }
            Change::Power(on) => self.on = on,
            Change::Restart => self.notification = None,
            Change::Nothing => {}
        }
    }

    /// Checks `state`, and returns what the screen may then show.
    pub fn looks_for(&self, state: &Value) -> Result<Vec<Look>, String> {
        let mut names: Vec<_> =
            state["pages"].as_array().into_iter().flatten().filter_map(Value::as_str).collect();
        names.sort_unstable();
        let chosen = self.chosen.as_ref().filter(|name| self.pages.contains_key(*name));
        let page = state["page"].as_str().and_then(|name| self.pages.get(name));
        if !names.into_iter().eq(self.pages.keys())
            || page.is_none() != self.pages.is_empty()
            || chosen.is_some_and(|name| state["page"] != json!(name))
            || state["state"] != if self.on { "ON" } else { "OFF" }
            || state["notifications"] != usize::from(self.notification.is_some())
        {
            return Err(format!(
                "expected on: {}, the pages {:?}, and the page {chosen:?}",
                self.on,
                self.pages.keys()
            ));
        }
        let top = |shown: &Option<Look>| match (&self.notification, shown, page) {
            (Some(look), ..) => ("notification", look.clone()),
            (_, Some(look), _) => ("content", look.clone()),
            (.., Some(look)) => ("page", look.clone()),
            _ => ("nothing", Look::Black),
        };
        let says_dark = state["warnings"].to_string().contains("the panel is dark until");
        let tops = self.shown.iter().map(top).filter(|(layer, _)| state["showing"] == *layer);
        Ok(tops
            .map(|(_, look)| if !self.on || (says_dark && look == Look::Effect) { Look::Black } else { look })
            .collect())
    }
}

/// A group's ack is the weakest of its members', and names each that has an error or a warning.
pub fn check_group_ack(ack: &Ack, members: &[&(&str, Ack)]) -> Result<(), String> {
    use AckStatus::{Applied, Confirmed, Failed, Rejected, Sent, Superseded};
    let weakest = [Failed, Rejected, Superseded, Sent, Confirmed, Applied]
        .into_iter()
        .find(|&status| members.iter().any(|(_, answer)| answer.status == status));
    let text = json!([ack.error, ack.warnings]).to_string();
    let is_named = |(id, answer): &&(&str, Ack)| {
        (answer.error.is_none() && answer.warnings.is_empty()) || text.contains(&format!("{id}: "))
    };
    if weakest == Some(ack.status) && members.iter().all(is_named) {
        return Ok(());
    }
    Err(format!("the group's ack does not follow from its members': {}", json!(ack)))
}
