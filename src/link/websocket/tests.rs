use futures_util::FutureExt;
use tokio_tungstenite::client_async;

use super::*;

const LOOPBACK: [u8; 4] = [127, 0, 0, 1];

/// A connector that is listening on any free port, and that port.
fn listening(servers: &Servers, peer: [u8; 4]) -> (Box<dyn Connector>, SocketAddr) {
    let target = Target { listen: (LOOPBACK, 0).into(), peer: peer.into() };
    let mut connector = servers.connector(&target);
    assert!(connector.connect().now_or_never().is_none());
    let server = lock(&servers.0)[&target.listen].upgrade().unwrap();
    (connector, server.listener.local_addr().unwrap())
}

/// The bridge's end and the device's.
async fn connected() -> (Box<dyn Connector>, Box<dyn Link>, Socket) {
    let (mut connector, address) = listening(&Servers::default(), LOOPBACK);
    let stream = TcpStream::connect(address).await.unwrap();
    let (device, _) = client_async(format!("ws://{address}/api/ws"), stream).await.unwrap();
    let link = connector.connect().await.unwrap();
    (connector, link, device)
}

#[tokio::test]
async fn the_port_is_free_as_soon_as_its_last_display_goes() {
    let servers = Servers::default();
    let (first, address) = listening(&servers, LOOPBACK);
    let (second, shared_address) = listening(&servers, [127, 0, 0, 2]);
    assert_eq!(address, shared_address);
    tokio::task::yield_now().await;
    drop(first);
    let mut rival = Servers::default().connector(&Target { listen: address, peer: LOOPBACK.into() });
    assert!(rival.connect().await.err().unwrap().to_string().contains("cannot listen"));
    drop(second);
    assert!(lock(&servers.0).values().all(|server| server.upgrade().is_none()));
}

#[tokio::test]
async fn a_device_that_has_died_is_noticed() {
    let (_connector, mut link, _device) = connected().await;
    tokio::time::pause();
    assert!(link.receive().await.unwrap_err().to_string().contains("does not answer pings"));
}

#[tokio::test]
async fn a_device_that_stops_reading_is_let_go_before_much_piles_up() {
    let (_connector, mut link, _device) = connected().await;
    tokio::time::pause();
    for _ in 0..100 {
        if let Err(error) = link.write(Endpoint::STREAM, &[0; 12300], false).await {
            return assert!(error.to_string().contains("stopped reading"), "{error}");
        }
    }
    panic!("a hundred frames were buffered");
}
