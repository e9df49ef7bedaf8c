//! Scrolling text through the text engines of iDotMatrix and iPixel panels.

use std::time::Duration;

use serde_json::json;

use crate::catalogue::{self, Backend, Setup};
use crate::clock::Clock;
use crate::command::DeviceCommand;
use crate::driver::{Delivery, OwnText, Session};
use crate::link::Connector;
use crate::render::page::Page;
use crate::render::{Canvas, Painter, Panel};
use crate::sim::Simulator;

const SENTENCE: &str = "The washing machine has finished, please empty it.";
const PANELS: [(&str, &str); 3] = [("ipixel", "64x16"), ("ipixel", "32x32"), ("idotmatrix", "32x32")];

#[tokio::test(start_paused = true)]
async fn what_the_bridge_expects_of_the_engine_is_what_the_panel_shows_at_every_step() {
    for ((family, size), text) in PANELS.into_iter().flat_map(|panel| {
        [SENTENCE, "מכונת הכביסה סיימה לעבוד, נא לרוקן אותה עכשיו בבקשה"].map(|text| (panel, text))
    }) {
        let size = size.parse().unwrap();
        let setup = Setup { size: Some(size), address: None, simulated: true, options: json!({}) };
        let mut parts = (catalogue::family(family).unwrap().build)(&setup).unwrap();
        let Backend::Simulated(device) = parts.backend else { panic!("not simulated") };
        let mut sim = Simulator::new(device);
        let clock = Clock::starting_at(&"2026-06-22T12:00:00[UTC]".parse().unwrap());
        let painter = Painter { assets: Default::default(), clock };
        let page: Page =
            crate::input::from_value(&json!({"text": text, "color": "red", "background": "navy"})).unwrap();
        let drawn = painter.page(&page, Canvas { size, panel: Panel::Led }).unwrap().picture;
        let mut session = Session::new(sim.connect().await.unwrap(), painter, Box::new(|_, _| {}));
        parts.driver.handshake(&mut session).await.unwrap();

        let OwnText { marquee, look, cost } = parts.driver.own_text(&drawn).unwrap();
        let outcome = parts.driver.run(&mut session, &DeviceCommand::Marquee(Box::new(marquee))).await;
        assert_eq!((outcome, sim.record().flash_writes), (Ok(Delivery::Confirmed), cost.flash_writes));
        for index in 0..look.frame_count() + 2 {
            assert_eq!(
                sim.screen(),
                look.frame(index % look.frame_count()),
                "{family} {size} {text} {index}"
            );
            tokio::time::sleep(Duration::from_millis(40)).await;
        }
    }
}
