//! Linux spidev.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::{fmt, io, time::Duration};

use async_trait::async_trait;
use spidev::{SpiModeFlags, Spidev, SpidevOptions, SpidevTransfer};
use tokio::time::{Instant, sleep_until, timeout};

use super::{Connector, Endpoint, Incoming, Link, LinkError, Peer};

const BUFFER_SIZE_FILE: &str = "/sys/module/spidev/parameters/bufsiz";
const DEFAULT_BUFFER_SIZE: usize = 4096;
/// The kernel rounds a transfer up to its DMA alignment, at most this, before it checks that it fits.
const DMA_ALIGNMENT: usize = 128;
const TIMEOUT: Duration = Duration::from_secs(10);

#[derive(Clone, Debug, PartialEq)]
pub struct Target {
    pub device: PathBuf,
    /// Tells apart the devices that share one chip select.
    pub screen: Option<u8>,
    pub speed_hz: u32,
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.device.display())?;
        self.screen.map_or(Ok(()), |screen| write!(f, " screen {screen}"))
    }
}

impl Target {
    /// Opens the device in mode 0 with 8-bit words. Blocks.
    fn open(&self) -> io::Result<Spidev> {
        let mut device = Spidev::open(&self.device)?;
        let mut options = SpidevOptions::new();
        device
            .configure(options.mode(SpiModeFlags::SPI_MODE_0).bits_per_word(8).max_speed_hz(self.speed_hz))?;
        Ok(device)
    }

    fn explain(&self, error: &io::Error) -> LinkError {
        let fix = match error.raw_os_error() {
            Some(libc::ENOENT) => "switch SPI on (dtparam=spi=on on a Raspberry Pi), or correct `device`",
            Some(libc::EACCES | libc::EPERM) => {
                "add the bridge's user to the group that owns it, often `spi`"
            }
            Some(libc::ENOTTY | libc::EISDIR) => "`device` must be an SPI device, such as /dev/spidev0.0",
            Some(libc::EMSGSIZE) => "add spidev.bufsiz=8192 to the kernel's command line",
            _ => "check `device` and `speed_hz`, and the kernel's log",
        };
        LinkError::Down(format!("cannot use {}: {error}; {fix}", self.device.display()))
    }

    async fn off_thread<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> io::Result<T> + Send + 'static,
    ) -> Result<T, LinkError> {
        let result = async { timeout(TIMEOUT, tokio::task::spawn_blocking(work)).await?? };
        result.await.map_err(|error| self.explain(&error))
    }
}

/// The buses in use, by [`bus_name`].
#[derive(Clone, Default)]
pub struct Buses(Arc<Mutex<HashMap<PathBuf, Arc<Bus>>>>);

impl Buses {
    pub fn connector(&self, target: &Target) -> Box<dyn Connector> {
        Box::new(Port { buses: self.clone(), target: target.clone() })
    }
}

/// `/dev/spidev0.0` and `/dev/spidev0.1` are chip selects of one bus. Blocks.
fn bus_name(device: &Path) -> PathBuf {
    device.canonicalize().unwrap_or_else(|_| device.to_owned()).with_extension("")
}

/// Blocks.
fn longest_transfer() -> usize {
    let size = std::fs::read_to_string(BUFFER_SIZE_FILE).ok().and_then(|text| text.trim().parse().ok());
    size.unwrap_or(DEFAULT_BUFFER_SIZE) / DMA_ALIGNMENT * DMA_ALIGNMENT
}

#[derive(Default)]
struct Bus {
    /// First come, first served.
    queue: tokio::sync::Mutex<()>,
    /// When the last transfer ended. It is locked while one is under way, however long that takes.
    last_used: tokio::sync::Mutex<Option<Instant>>,
}

impl Bus {
    /// Transfers put the next turn off, so the chunks of one picture stay together.
    async fn take_turn(&self, gap: Duration) {
        let _first_in_line = self.queue.lock().await;
        loop {
            let mut last_used = self.last_used.lock().await;
            let Some(free_at) = last_used.map(|used| used + gap).filter(|at| *at > Instant::now()) else {
                *last_used = Some(Instant::now());
                return;
            };
            drop(last_used);
            sleep_until(free_at).await;
        }
    }

    async fn transfer<T>(&self, transfer: impl Future<Output = T>) -> T {
        let mut last_used = self.last_used.lock().await;
        let result = transfer.await;
        *last_used = Some(Instant::now());
        result
    }
}

struct Port {
    buses: Buses,
    target: Target,
}

#[async_trait]
impl Connector for Port {
    async fn connect(&mut self) -> Result<Box<dyn Link>, LinkError> {
        let target = self.target.clone();
        let open = move || Ok((Arc::new(target.open()?), bus_name(&target.device), longest_transfer()));
        let (device, name, max_write) = self.target.off_thread(open).await?;
        let bus =
            self.buses.0.lock().unwrap_or_else(PoisonError::into_inner).entry(name).or_default().clone();
        let peer = Peer { max_write, ..Peer::default() };
        Ok(Box::new(Connection { target: self.target.clone(), device, bus, peer, received: None }))
    }
}

struct Connection {
    target: Target,
    device: Arc<Spidev>,
    bus: Arc<Bus>,
    peer: Peer,
    /// What came in during the last transfer.
    received: Option<Vec<u8>>,
}

#[async_trait]
impl Link for Connection {
    fn peer(&self) -> &Peer {
        &self.peer
    }

    async fn write(&mut self, _: Endpoint, bytes: &[u8], _: bool) -> Result<(), LinkError> {
        let (device, sent, speed_hz) = (self.device.clone(), bytes.to_vec(), self.target.speed_hz);
        let exchange = move || {
            let mut received = vec![0; sent.len()];
            let mut transfer = SpidevTransfer::read_write(&sent, &mut received);
            // Screens on one chip select share the device's own setting.
            transfer.speed_hz = speed_hz;
            device.transfer(&mut transfer).map(|()| received)
        };
        self.received = Some(self.bus.transfer(self.target.off_thread(exchange)).await?);
        Ok(())
    }

    async fn receive(&mut self) -> Result<Incoming, LinkError> {
        match self.received.take() {
            Some(bytes) => Ok(Incoming { endpoint: Endpoint::STREAM, bytes }),
            None => std::future::pending().await,
        }
    }

    async fn take_turn(&mut self, gap: Duration) {
        self.bus.take_turn(gap).await;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn turns_come_in_order_and_a_gap_after_the_last_transfer() {
        let (bus, start, gap) = (Bus::default(), Instant::now(), Duration::from_millis(83));
        let picture = async |chunks: u32, milliseconds: u64| {
            bus.take_turn(gap).await;
            let began = start.elapsed().as_millis();
            for _ in 0..chunks {
                bus.transfer(tokio::time::sleep(Duration::from_millis(milliseconds))).await;
            }
            began
        };
        // Each transfer of the second picture stalls for longer than the gap.
        assert_eq!(tokio::join!(biased; picture(20, 10), picture(2, 200), picture(1, 10)), (0, 283, 766));
    }

    #[test]
    fn chip_selects_share_their_bus() {
        let name = |device: &str| bus_name(Path::new(device));
        assert_eq!(name("/nowhere/spidev0.0"), name("/nowhere/spidev0.1"));
        assert_ne!(name("/nowhere/spidev0.0"), name("/nowhere/spidev1.0"));
    }

    #[tokio::test]
    async fn a_wrong_device_is_explained() {
        let file = tempfile::NamedTempFile::new().unwrap();
        for (device, fix) in
            [(file.path().with_extension("0"), "dtparam"), (file.path().into(), "must be an SPI")]
        {
            let target = Target { device, screen: None, speed_hz: 1_000_000 };
            let error = Buses::default().connector(&target).connect().await.err().unwrap();
            assert!(error.to_string().contains(fix), "{error}");
        }
    }
}
