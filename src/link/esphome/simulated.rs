//! A proxy as ESPHome's own code behaves in `tests/proxies`, for scenarios in paused time.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, MutexGuard};
use std::{io, time::Duration};

use async_trait::async_trait;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio::time::sleep;

use super::framing::{self, Stream};
use super::messages::*;
use super::{Network, Proxy, Target};
use crate::link::bluetooth::{Peripheral, Radio};
use crate::link::{Address, Advertisement, Endpoint, Link, LinkError};

const BATCH_INTERVAL: Duration = Duration::from_millis(500);
/// The number of a client that is not the bridge.
const STRANGER: u32 = u32::MAX;
/// A characteristic's handle is its index times this, and its descriptors follow it.
const HANDLE_STEP: u32 = 4;
const DESCRIPTORS: [u16; 2] = [0x2901, 0x2902];

#[derive(Default)]
pub struct Firmware {
    pub devices: BTreeMap<Address, Arc<dyn Peripheral>>,
    /// In dBm, of every device.
    pub rssi: i32,
    pub features: u32,
    pub slots: u32,
    /// As before ESPHome 2026.7.
    pub first_subscriber_wins: bool,
    pub off: bool,
    pub fails_connections: bool,
    /// Every third write is dropped for a full buffer, and every third fills it.
    pub congested: bool,
    /// How often the bridge has asked to be the subscriber.
    pub subscriptions: u32,
    clients: HashMap<u32, UnboundedSender<Packet>>,
    next_client: u32,
    subscriber: Option<u32>,
    /// The way to the task of each link.
    links: HashMap<u64, UnboundedSender<Packet>>,
    writes: u32,
}

impl Firmware {
    /// Ends all connections and links, as a restart does.
    pub fn restart(&mut self) {
        self.clients.clear();
        self.links.clear();
        self.subscriber = None;
    }

    /// Ends the bridge's connection in a way that the proxy does not notice.
    pub fn break_network(&mut self) {
        self.clients.clear();
    }

    /// Another client subscribes, and connects so many devices of its own.
    pub fn let_stranger_in(&mut self, links: u64) {
        self.subscriber = Some(STRANGER);
        self.links.extend((1..=links).map(|address| (address, unbounded_channel().0)));
    }

    pub fn serves_stranger(&self) -> bool {
        self.subscriber == Some(STRANGER)
    }

    pub fn link_count(&self) -> usize {
        self.links.len()
    }

    fn tell(&self, client: Option<u32>, packet: Packet) {
        if let Some(client) = client.and_then(|client| self.clients.get(&client)) {
            let _ = client.send(packet);
        }
    }

    fn tell_subscriber(&self, id: u16, message: &impl prost::Message) {
        self.tell(self.subscriber, Packet::new(id, message));
    }

    fn free_slots(&self) -> Slots {
        let allocated: Vec<_> = self.links.keys().copied().collect();
        Slots { free: self.slots - allocated.len() as u32, limit: self.slots, allocated }
    }

    fn disconnect(&mut self, address: u64, error: i32) {
        self.links.remove(&address);
        self.tell_subscriber(id::CONNECTION, &Connection { address, error, ..Connection::default() });
        self.tell_subscriber(id::SLOTS_REPLY, &self.free_slots());
    }

    fn advertise(&self) {
        let free = self.devices.iter().filter(|(address, _)| !self.links.contains_key(&to_number(**address)));
        let batch = free.filter_map(|(address, device)| {
            let data = advertising_data(&device.advertising()?);
            Some(RawAdvertisement { address: to_number(*address), rssi: self.rssi, address_type: 1, data })
        });
        let batch: Vec<_> = batch.collect();
        if !batch.is_empty() {
            self.tell_subscriber(id::ADVERTISEMENTS, &Advertisements { batch });
        }
    }
}

fn advertising_data(advertisement: &Advertisement) -> Vec<u8> {
    let name = advertisement.name.iter().map(|name| (0x09, name.as_bytes().to_vec()));
    let services = advertisement.services.iter().map(|uuid| (0x07, uuid.0.to_le_bytes().to_vec()));
    let makers = advertisement.manufacturer_data.iter();
    let makers = makers.map(|(company, data)| (0xff, [&company.to_le_bytes()[..], data].concat()));
    let fields = name.chain(services).chain(makers);
    fields.flat_map(|(kind, value)| [vec![value.len() as u8 + 1, kind], value].concat()).collect()
}

#[derive(Clone)]
pub struct SimulatedProxy(Arc<Mutex<Firmware>>);

impl SimulatedProxy {
    pub fn new(rssi: i32) -> Self {
        Self(Arc::new(Mutex::new(Firmware { rssi, features: 0xff, slots: 3, ..Firmware::default() })))
    }

    pub fn firmware(&self) -> MutexGuard<'_, Firmware> {
        self.0.lock().unwrap()
    }

    pub fn radio(&self, name: &str) -> Arc<dyn Radio> {
        let target = Target { name: name.into(), host: "proxy.invalid:6053".into(), key: None };
        Arc::new(Proxy::on(Box::new(self.clone()), target))
    }

    async fn serve(self, stream: Box<dyn Stream>, client: u32, mut outgoing: UnboundedReceiver<Packet>) {
        let (mut reader, mut writer) = framing::open(stream, None).await.unwrap();
        let mut batches = tokio::time::interval(BATCH_INTERVAL);
        loop {
            tokio::select! {
                biased;
                packet = outgoing.recv() => match packet {
                    Some(packet) => drop(writer.send(&packet).await),
                    None => return,
                },
                packet = reader.next() => match packet {
                    Ok(packet) => self.handle(client, packet),
                    Err(_) => break,
                },
                _ = batches.tick() => self.firmware().advertise(),
            }
        }
        let mut firmware = self.firmware();
        firmware.clients.remove(&client);
        if firmware.subscriber.take_if(|subscriber| *subscriber == client).is_some() {
            firmware.links.clear();
        }
    }

    fn handle(&self, client: u32, packet: Packet) {
        let mut firmware = self.firmware();
        let answer = match packet.id {
            id::HELLO => Packet::empty(id::HELLO_REPLY),
            id::PING => Packet::empty(id::PING_REPLY),
            id::INFO => {
                let info =
                    Info { version: "2026.10.0".into(), features: firmware.features, ..Info::default() };
                Packet::new(id::INFO_REPLY, &info)
            }
            id::SLOTS => Packet::new(id::SLOTS_REPLY, &firmware.free_slots()),
            id::SUBSCRIBE => {
                firmware.subscriptions += 1;
                if firmware.subscriber.is_none() || !firmware.first_subscriber_wins {
                    firmware.subscriber = Some(client);
                }
                return;
            }
            id::DEVICE_REQUEST => return self.handle_device_request(&mut firmware, &packet.read().unwrap()),
            id::SERVICES..=id::NOTIFY => {
                let address = packet.read::<Device>().unwrap().address;
                if firmware.links.get(&address).is_none_or(|link| link.send(packet).is_err()) {
                    let error = GattError { address, handle: 0, error: GattError::NOT_SENT };
                    firmware.tell_subscriber(id::GATT_ERROR, &error);
                }
                return;
            }
            _ => return,
        };
        firmware.tell(Some(client), answer);
    }

    fn handle_device_request(&self, firmware: &mut Firmware, request: &DeviceRequest) {
        let address = request.address;
        if request.kind == DeviceRequest::DISCONNECT || firmware.free_slots().free == 0 {
            return firmware.disconnect(address, 0);
        }
        assert_eq!((request.kind, request.address_type), (DeviceRequest::CONNECT_WITHOUT_CACHE, 1));
        let (sender, requests) = unbounded_channel();
        assert!(firmware.links.insert(address, sender).is_none(), "a second connection to one device");
        firmware.tell_subscriber(id::SLOTS_REPLY, &firmware.free_slots());
        tokio::spawn(self.clone().carry(address, requests));
    }

    async fn carry(self, address: u64, mut requests: UnboundedReceiver<Packet>) {
        let device = self.firmware().devices[&to_address(address)].clone();
        sleep(Duration::from_millis(100)).await;
        if requests.is_closed() {
            return;
        }
        let reachable = device.advertising().is_some() && !self.firmware().fails_connections;
        let link = if reachable { device.accept().await.ok() } else { None };
        let Some(mut link) = link else { return self.firmware().disconnect(address, 133) };
        let mtu = link.peer().max_write as u32 + 3;
        self.firmware()
            .tell_subscriber(id::CONNECTION, &Connection { address, connected: true, mtu, error: 0 });
        loop {
            let result = tokio::select! {
                biased;
                request = requests.recv() => match request {
                    Some(request) => self.obey(address, &mut *link, request).await,
                    None => return link.close().await,
                },
                incoming = link.receive() => incoming.map(|incoming| {
                    let mut characteristics = link.peer().characteristics.iter();
                    let index = characteristics.position(|found| found.endpoint == incoming.endpoint).unwrap();
                    let handle = index as u32 * HANDLE_STEP;
                    (id::NOTIFICATION, Attribute { address, handle, data: incoming.bytes })
                }).map(|(id, attribute)| Packet::new(id, &attribute)),
            };
            let mut firmware = self.firmware();
            match result {
                _ if requests.is_closed() => {}
                Ok(packet) => firmware.tell(firmware.subscriber, packet),
                Err(LinkError::Refused(code)) => {
                    firmware.tell_subscriber(
                        id::GATT_ERROR,
                        &GattError { address, handle: 0, error: code.into() },
                    );
                }
                Err(_) => return firmware.disconnect(address, 8),
            }
        }
    }

    async fn obey(&self, address: u64, link: &mut dyn Link, request: Packet) -> Result<Packet, LinkError> {
        let characteristics = link.peer().characteristics.clone();
        let endpoint = |handle: u32| characteristics[(handle / HANDLE_STEP) as usize].endpoint;
        let done = |id, data| Packet::new(id, &Attribute { address, handle: 0, data });
        let failed = |error| Packet::new(id::GATT_ERROR, &GattError { address, handle: 0, error });
        Ok(match request.id {
            id::SERVICES => {
                let services =
                    (0..).zip(&characteristics).map(|(index, found)| service(index, found)).collect();
                self.firmware().tell_subscriber(id::SERVICES_REPLY, &Services { address, services });
                Packet::new(id::SERVICES_DONE, &Device { address })
            }
            id::WRITE => {
                let turn = {
                    let mut firmware = self.firmware();
                    firmware.writes += 1;
                    if firmware.congested { firmware.writes % 3 } else { 0 }
                };
                if turn == 1 {
                    return Ok(failed(GattError::NOT_SENT));
                }
                let Write { handle, with_response, data, .. } = request.read().unwrap();
                link.write(endpoint(handle), &data, with_response).await?;
                if turn == 2 { failed(GattError::CONGESTED) } else { done(id::WRITE_REPLY, Vec::new()) }
            }
            id::NOTIFY => done(id::NOTIFY_REPLY, Vec::new()),
            id::WRITE_DESCRIPTOR => {
                link.subscribe(endpoint(request.read::<Attribute>().unwrap().handle)).await?;
                done(id::WRITE_REPLY, Vec::new())
            }
            _ => {
                let handle = request.read::<Attribute>().unwrap().handle;
                let descriptor = (request.id == id::READ_DESCRIPTOR).then(|| Endpoint::short(DESCRIPTORS[0]));
                done(id::READ_REPLY, link.read(endpoint(handle), descriptor).await?.unwrap_or_default())
            }
        })
    }
}

fn service(index: u32, found: &crate::link::Characteristic) -> Service {
    let halves = |uuid: Endpoint| vec![(uuid.0 >> 64) as u64, uuid.0 as u64];
    let handle = index * HANDLE_STEP;
    let descriptors = (handle + 1..).zip(DESCRIPTORS);
    let characteristic = Characteristic {
        uuid: halves(found.endpoint),
        handle,
        properties: if found.notifies { Characteristic::NOTIFY } else { 0 },
        descriptors: descriptors
            .map(|(handle, uuid)| Descriptor { uuid: Vec::new(), handle, short_uuid: uuid.into() })
            .collect(),
        short_uuid: 0,
    };
    Service { uuid: halves(found.service), characteristics: vec![characteristic], short_uuid: 0 }
}

#[async_trait]
impl Network for SimulatedProxy {
    async fn dial(&self) -> io::Result<Box<dyn Stream>> {
        let mut firmware = self.firmware();
        if firmware.off {
            return Err(io::ErrorKind::HostUnreachable.into());
        }
        let (ours, theirs) = tokio::io::duplex(1 << 16);
        let (sender, outgoing) = unbounded_channel();
        firmware.next_client += 1;
        let client = firmware.next_client;
        firmware.clients.insert(client, sender);
        tokio::spawn(self.clone().serve(Box::new(theirs), client, outgoing));
        Ok(Box::new(ours))
    }
}
