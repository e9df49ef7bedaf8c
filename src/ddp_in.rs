//! Lets programs such as LedFx stream to each display that has `ddp_in`.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::time::Duration;

use bytes::Bytes;
use tokio::net::UdpSocket;
use tokio::sync::broadcast::error::RecvError;
use tokio::task::{AbortHandle, JoinSet};
use tokio::time::{Instant, sleep};

use crate::bridge::{Bridge, Display};
use crate::clock::sleep_until;
use crate::command::{DisplayEvent, Event, Reply, Request};
use crate::protocol::wled::ddp::{DecodeError, Decoder};
use crate::render::Size;

/// A stream has ended when no frame has come for this long, as in WLED.
const STREAM_TIMEOUT: Duration = Duration::from_millis(2500);
const BIND_RETRY: Duration = Duration::from_secs(2);
const WARNING_INTERVAL: Duration = Duration::from_secs(600);
/// Room for a jumbo frame. Senders keep to 1,450 bytes as a rule.
const MAX_DATAGRAM_LEN: usize = 9000;

/// Listens until the future is dropped, following the displays as they come and go.
pub async fn serve(bridge: Bridge) {
    let (mut events, mut tasks) = (bridge.events(), JoinSet::new());
    let mut listeners: HashMap<(String, SocketAddr), AbortHandle> = HashMap::new();
    loop {
        let port_of = |display: &Display| Some((display.id().to_owned(), display.config().options.ddp_in?));
        let wanted: Vec<_> = bridge.displays().iter().filter_map(port_of).collect();
        listeners.extract_if(|key, _| !wanted.contains(key)).for_each(|(_, task)| task.abort());
        for (id, address) in wanted {
            let key = (id.clone(), address);
            listeners.entry(key).or_insert_with(|| tasks.spawn(listen(bridge.clone(), id, address)));
        }
        while tasks.try_join_next().is_some() {}
        loop {
            match events.recv().await.as_deref() {
                Ok(Event::Display(_, DisplayEvent::Added | DisplayEvent::Removed))
                | Err(RecvError::Lagged(_)) => break,
                Ok(_) => {}
                Err(RecvError::Closed) => return,
            }
        }
    }
}

async fn listen(bridge: Bridge, id: String, address: SocketAddr) {
    let mut stream = Stream { bridge, id, decoder: None, ends_at: None, warned_at: None };
    let socket = loop {
        match UdpSocket::bind(address).await {
            Ok(socket) => break socket,
            Err(error) => {
                stream.warn(&format!("cannot listen on {address}: {error}; choose another `ddp_in`"))
            }
        }
        sleep(BIND_RETRY).await;
    };
    tracing::info!("{}: takes DDP on {address}", stream.id);
    let mut datagram = vec![0; MAX_DATAGRAM_LEN];
    loop {
        tokio::select! {
            received = socket.recv(&mut datagram) => match received {
                Ok(length) => stream.handle_datagram(&datagram[..length]),
                Err(_) => sleep(BIND_RETRY).await,
            },
            () = sleep_until(stream.ends_at) => stream.end(),
        }
    }
}

/// The frames for one display. Dropping it ends the stream.
struct Stream {
    bridge: Bridge,
    id: String,
    /// With the size that it was made for.
    decoder: Option<(Size, Decoder)>,
    ends_at: Option<Instant>,
    warned_at: Option<Instant>,
}

impl Stream {
    fn handle_datagram(&mut self, datagram: &[u8]) {
        // A display is replaced when its settings change, so it is looked up each time.
        let Some(display) = self.bridge.display(&self.id) else { return };
        let Some(size) = display.canvas().map(|canvas| canvas.size) else { return };
        if !display.takes_live_frames() {
            return self.warn("ignores a DDP stream, since it would have to write each frame to flash");
        }
        self.decoder.take_if(|(old, _)| *old != size);
        let (_, decoder) = self.decoder.get_or_insert_with(|| (size, Decoder::new(size.area())));
        match decoder.push(datagram) {
            Ok(Some(frame)) => {
                display.submit(Request::parse("frame", Bytes::copy_from_slice(frame), Reply::Silent));
                self.ends_at = Some(Instant::now() + STREAM_TIMEOUT);
            }
            Ok(None) | Err(DecodeError::NotPixels) => {}
            Err(error) => self.warn(&format!("ignores a datagram on `ddp_in`, because {error}")),
        }
    }

    fn end(&mut self) {
        self.decoder = None;
        if self.ends_at.take().is_some()
            && let Some(display) = self.bridge.display(&self.id)
        {
            display.end_stream();
        }
    }

    fn warn(&mut self, warning: &str) {
        if self.warned_at.is_none_or(|warned| warned.elapsed() >= WARNING_INTERVAL) {
            tracing::warn!("{}: {warning}", self.id);
            self.warned_at = Some(Instant::now());
        }
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        self.end();
    }
}
