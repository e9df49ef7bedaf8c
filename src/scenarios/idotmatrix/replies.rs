//! The driver on a link that repeats, delays and loses things, and the firmware update.

use std::collections::VecDeque;

use async_trait::async_trait;
use tokio::time::Instant;

use super::*;
use crate::catalogue::{self, Backend, Setup};
use crate::clock::{Clock, sleep_until};
use crate::command::DeviceCommandKind;
use crate::driver::idotmatrix::update_firmware;
use crate::driver::{Delivery, Driver, DriverError, Outcome, Session};
use crate::link::{Connector, Endpoint, Incoming, Link, LinkError, Pacing, Peer};
use crate::render::Painter;
use crate::sim::Simulator;

const NOON: &str = "2026-06-22T12:00:00[UTC]";

/// A driver after its handshake, with no display to retry for it.
pub async fn connected(start: &str) -> (Box<dyn Driver>, Session, Simulator) {
    let setup = Setup { size: None, address: None, simulated: true, options: json!({}) };
    let mut parts = (catalogue::family("idotmatrix").unwrap().build)(&setup).unwrap();
    let Backend::Simulated(device) = parts.backend else { panic!("not simulated") };
    let mut sim = Simulator::new(device);
    let painter = Painter::new(Default::default(), Clock::starting_at(&start.parse().unwrap()));
    let mut session = Session::new(sim.connect().await.unwrap(), painter, Box::new(|_, _| {}));
    parts.driver.handshake(&mut session).await.unwrap();
    (parts.driver, session, sim)
}

async fn run(driver: &mut dyn Driver, session: &mut Session, name: &str, payload: Value) -> Outcome {
    driver.run(session, &DeviceCommandKind::named(name).unwrap().read(&payload).unwrap()).await
}

/// Gives each reply a second time, a fifth of a second later.
struct Echoing(Box<dyn Link>, VecDeque<(Instant, Incoming)>);

#[async_trait]
impl Link for Echoing {
    fn peer(&self) -> &Peer {
        self.0.peer()
    }

    async fn write(
        &mut self,
        endpoint: Endpoint,
        bytes: &[u8],
        with_response: bool,
    ) -> Result<(), LinkError> {
        self.0.send(endpoint, bytes, Pacing { with_response, ..Pacing::WHOLE }).await
    }

    async fn receive(&mut self) -> Result<Incoming, LinkError> {
        if self.1.is_empty() {
            let reply = self.0.receive().await?;
            self.1.push_back((Instant::now() + Duration::from_millis(200), reply.clone()));
            return Ok(reply);
        }
        let due = self.1.front().map(|(due, _)| *due).filter(|due| *due > Instant::now());
        if due.is_some() {
            sleep_until(due).await;
        }
        Ok(self.1.pop_front().unwrap().1)
    }
}

#[tokio::test(start_paused = true)]
async fn a_repeated_reply_does_not_confirm_the_next_message() {
    for kind in ["frame", "scoreboard", "marquee"] {
        let (mut driver, mut session, sim) = connected(NOON).await;
        session.link = Box::new(Echoing(session.link, VecDeque::new()));
        let mut outcomes = Vec::new();
        for seed in 0..2 {
            outcomes.push(match kind {
                "frame" => driver.show(&mut session, &noise(SIZE, seed), true).await,
                _ => run(&mut *driver, &mut session, kind, json!({"left": seed, "text": seed})).await,
            });
            sim.faults(|faults| faults.lose_writes = 100);
        }
        let second = if kind == "scoreboard" {
            outcomes[1] == Ok(Delivery::Sent)
        } else {
            matches!(outcomes[1], Err(DriverError::Timeout(_)))
        };
        assert!(outcomes[0] == Ok(Delivery::Confirmed) && second, "{kind}: {outcomes:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_reply_that_comes_after_it_was_given_up_does_not_confirm_the_next_message() {
    let mut late_ones = 0;
    for seed in 0..20 {
        let (mut driver, mut session, sim) = connected(NOON).await;
        let eco = json!({"enabled": false});
        sim.seed(seed);
        sim.faults(|faults| (faults.delay_reply, faults.longest_delay) = (1.0, Duration::from_secs(3)));
        late_ones +=
            u32::from(run(&mut *driver, &mut session, "eco", eco.clone()).await == Ok(Delivery::Sent));
        sim.device(|panel: &mut Panel| panel.model.unanswered = vec![[0x02, 0x80]]);
        assert_eq!(run(&mut *driver, &mut session, "eco", eco).await, Ok(Delivery::Sent));
    }
    assert!(late_ones > 0);
}

#[tokio::test(start_paused = true)]
async fn whatever_is_confirmed_is_on_the_screen() {
    let mut confirmed = 0;
    for seed in 0..24 {
        let (mut driver, mut session, sim) = connected(NOON).await;
        let mut random = fastrand::Rng::with_seed(seed);
        sim.seed(seed);
        sim.faults(|faults| {
            (faults.duplicate_reply, faults.lose_reply) = (0.5, 0.03);
            (faults.delay_reply, faults.longest_delay) = (0.3, Duration::from_secs(3));
        });
        for step in 0..10 {
            let frame = Frame::filled(SIZE, Rgb([step, 1, 2]));
            sim.faults(|faults| faults.lose_writes = u32::from(random.u8(..10) == 0));
            let outcome = match random.u8(..3) {
                0 => driver.store(&mut session, &Picture::filled(SIZE, frame.get(0, 0))).await,
                exact => driver.show(&mut session, &frame, exact == 1).await,
            };
            match outcome {
                Ok(Delivery::Confirmed) => assert_eq!(sim.screen(), frame, "seed {seed}, step {step}"),
                Ok(_) => continue,
                Err(_) => break,
            }
            confirmed += 1;
        }
    }
    assert!(confirmed > 30, "{confirmed}");
}

#[tokio::test(start_paused = true)]
async fn uploads_of_several_blocks_survive_doubled_replies() {
    let bench = panel().await;
    bench.sim.faults(|faults| faults.duplicate_reply = 1.0);
    assert_confirmed(bench.send("image", gif(18, 1)).await);
    assert_eq!((bench.wire().len(), bench.sim.screen()), (3, noise(SIZE, 1)));
}

#[tokio::test(start_paused = true)]
async fn a_firmware_update_is_through_only_when_the_panel_has_checked_it() {
    let image: Vec<u8> = (0..10_000).map(|index| (index % 251) as u8).collect();
    let (mut driver, mut session, sim) = connected(NOON).await;
    sim.faults(|faults| faults.duplicate_reply = 1.0);
    sim.record_messages();
    assert_eq!(update_firmware(&mut session, &image, 1).await, Ok(()));
    assert_eq!(Vec::from_iter(sim.record_messages().iter().map(Vec::len)), [13, 4109, 4109, 1821]);
    driver.handshake(&mut session).await.unwrap();
    assert_eq!(driver.profile().details["firmware_build"], format!("{:08x}", crc32fast::hash(&image)));
}

#[tokio::test(start_paused = true)]
async fn a_firmware_update_stops_at_the_first_trouble() {
    let (_, mut session, sim) = connected(NOON).await;
    sim.record_messages();
    assert!(matches!(update_firmware(&mut session, &[], 1).await, Err(DriverError::Rejected(_))));
    sim.device(|panel: &mut Panel| panel.model.storage = 5000);
    assert!(matches!(update_firmware(&mut session, &[0; 6000], 1).await, Err(DriverError::Failed(_))));
    assert_eq!(sim.record_messages().len(), 1);

    sim.faults(|faults| faults.drop_after_bytes = Some(2000));
    assert!(matches!(update_firmware(&mut session, &[0; 5000], 1).await, Err(DriverError::Link(_))));

    sim.device(|panel: &mut Panel| panel.model.fee9 = true);
    session.link = sim.clone().connect().await.unwrap();
    assert!(matches!(update_firmware(&mut session, &[0], 1).await, Err(DriverError::Rejected(_))));
    assert_eq!(sim.record().flash_writes, 0);
}

#[tokio::test(start_paused = true)]
async fn content_is_not_confirmed_while_the_drawing_mode_hides_it() {
    let bench = panel().await;
    bench.send("text", "Hi").await;
    bench.sim.faults(|faults| faults.lose_writes = 1);
    assert_confirmed(bench.send("image", gif(2, 1)).await);
    assert_eq!(bench.sim.screen(), noise(SIZE, 1));
}
