//! A web server that answers in virtual time, which a real socket cannot. Each test thread has its own.

use std::cell::RefCell;
use std::collections::HashMap;
use std::time::Duration;

use bytes::Bytes;

use crate::command::{Code, Problem};

const TIME_LIMIT: Duration = Duration::from_secs(15);

#[derive(Clone, Default)]
struct Resource {
    delay: Duration,
    body: Option<Bytes>,
    requests: u32,
    answered: u32,
}

thread_local! {
    static RESOURCES: RefCell<HashMap<String, Resource>> = RefCell::default();
}

/// Makes `path` answer after `seconds`, with `body` or else an error. Returns its URL.
pub fn serve(path: &str, seconds: f64, body: Option<Bytes>) -> String {
    let url = format!("http://simulated.invalid/{path}");
    RESOURCES.with_borrow_mut(|resources| {
        let resource = resources.entry(url.clone()).or_default();
        (resource.delay, resource.body) = (Duration::from_secs_f64(seconds), body);
    });
    url
}

/// How often `url` was asked for, and how many of those requests were still open for their answer.
pub fn requests(url: &str) -> (u32, u32) {
    RESOURCES.with_borrow(|resources| (resources[url].requests, resources[url].answered))
}

/// `None` for a URL that `serve` did not give.
pub(super) async fn answer(url: &str) -> Option<Result<Bytes, Problem>> {
    let Resource { delay, body, .. } = RESOURCES.with_borrow_mut(|resources| {
        let resource = resources.get_mut(url)?;
        resource.requests += 1;
        Some(resource.clone())
    })?;
    tokio::time::sleep(delay.min(TIME_LIMIT)).await;
    RESOURCES.with_borrow_mut(|resources| resources.get_mut(url).map(|resource| resource.answered += 1));
    Some(match body {
        _ if delay > TIME_LIMIT => Err(Problem::new(Code::Timeout, "the server did not deliver the picture")),
        Some(body) => Ok(body),
        None => Err(Problem::new(Code::NotFound, "the server answered 500")),
    })
}
