//! What became of a command.

use std::{fmt, time::Duration};

use bytes::Bytes;
use serde::Serialize;
use serde_json::Value;
use tokio::sync::mpsc;

use crate::input::InputError;
use crate::render::RenderError;

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Ack {
    /// The payload's `id`, or null.
    pub id: Value,
    pub command: String,
    pub status: AckStatus,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<Problem>,
    pub warnings: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum AckStatus {
    /// The only status that is not final.
    Queued,
    Confirmed,
    Sent,
    Applied,
    Superseded,
    Rejected,
    Failed,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Problem {
    pub code: Code,
    /// Names the cause and the fix.
    pub message: String,
    /// Seconds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub retry_after: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Code {
    Invalid,
    Unsupported,
    /// It would crash, boot-loop or brick the device.
    Unsafe,
    Limit,
    FlashBudget,
    NotFound,
    Forbidden,
    Retained,
    /// The device said no.
    Refused,
    /// The device wants a password or PIN.
    Locked,
    Timeout,
    Disconnected,
    Expired,
    Stopped,
    Internal,
}

impl Problem {
    pub fn new(code: Code, message: impl Into<String>) -> Self {
        Self { code, message: message.into(), retry_after: None }
    }

    pub fn invalid(message: impl Into<String>) -> Self {
        Self::new(Code::Invalid, message)
    }

    pub fn retry_after(self, wait: Duration) -> Self {
        Self { retry_after: Some(wait.as_secs_f64().ceil() as u64), ..self }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Problem {}

impl From<InputError> for Problem {
    fn from(error: InputError) -> Self {
        Self::invalid(error.to_string())
    }
}

impl From<RenderError> for Problem {
    fn from(error: RenderError) -> Self {
        let code = match error {
            RenderError::Invalid(_) => Code::Invalid,
            RenderError::OverLimit(_) => Code::Limit,
            RenderError::NotFound(_) => Code::NotFound,
            RenderError::Forbidden(_) => Code::Forbidden,
        };
        Self::new(code, error.to_string())
    }
}

/// Who is told about a command, besides everyone who follows the display's acks.
#[derive(Clone, Debug, Default)]
pub enum Reply {
    #[default]
    None,
    Topic {
        topic: String,
        correlation: Option<Bytes>,
    },
    /// Gets at most two acks, and closes after the final one.
    Channel(mpsc::UnboundedSender<Ack>),
    /// As `Channel`, but nobody else is told: a wall gives it to one of its tiles.
    Private(mpsc::UnboundedSender<Ack>),
    /// The bridge's own command, such as a live value's update: no ack is published.
    Silent,
}

/// All that it takes to answer a command.
#[derive(Clone, Debug, Default)]
pub struct AckContext {
    pub id: Value,
    pub command: String,
    pub warnings: Vec<String>,
    pub reply: Reply,
}

impl AckContext {
    pub fn ack(&self, status: AckStatus, error: Option<Problem>) -> Ack {
        Ack {
            id: self.id.clone(),
            command: self.command.clone(),
            status,
            error,
            warnings: self.warnings.clone(),
        }
    }
}
