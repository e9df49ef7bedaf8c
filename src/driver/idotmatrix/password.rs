//! Unlocking a protected panel, and changing its password.

use super::IDotMatrix;
use crate::command::device::PasswordAction;
use crate::command::{Code, Problem};
use crate::driver::{Delivery, DriverError, Outcome, Session};
use crate::protocol::idotmatrix::{Command, Password};

impl IDotMatrix {
    pub(super) fn set_locked(&mut self, locked: bool) {
        self.locked = locked;
        self.profile.readings.insert("locked".into(), locked.into());
    }

    /// What a locked panel does with a command is not known, so it is sent none.
    pub(super) fn unlocked(&self) -> Result<(), DriverError> {
        if !self.locked {
            return Ok(());
        }
        let message = "the panel is locked; give its six digits as `password` in the configuration, \
                       or in a `password` command with \"action\":\"verify\"";
        Err(DriverError::Failed(Problem::new(Code::Locked, message)))
    }

    pub(super) async fn password(
        &mut self,
        session: &mut Session,
        action: PasswordAction,
        password: Password,
    ) -> Outcome {
        if action == PasswordAction::Verify || (action == PasswordAction::Remove && self.locked) {
            let verdict =
                self.channel.command(session, &Command::VerifyPassword(password), "the password").await;
            verdict.map_err(|error| match error {
                DriverError::Failed(problem) => {
                    DriverError::Failed(Problem { code: Code::Locked, ..problem })
                }
                other => other,
            })?;
            self.password = Some(password);
            if self.locked {
                self.set_locked(false);
                self.clock = None;
                self.set_up(session).await?;
            }
        }
        match action {
            PasswordAction::Verify => Ok(Delivery::Confirmed),
            PasswordAction::Remove => {
                self.command(session, Command::RemovePassword(password), "the password").await
            }
            PasswordAction::Set => {
                let delivery = self.command(session, Command::SetPassword(password), "the password").await?;
                self.password = Some(password);
                if self.settings.password != self.password {
                    tracing::warn!(
                        "the panel has a new password; set it as `password` before the next restart"
                    );
                }
                Ok(delivery)
            }
        }
    }
}
