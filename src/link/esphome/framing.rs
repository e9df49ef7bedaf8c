//! Packets on a byte stream, in plain or encrypted with Noise.
//!
//! A plain frame is `00`, the body's size and the id as varints, and the body. An encrypted frame is
//! `01`, a 16-bit size and a Noise message, which holds the id, the body's size and the body.

use std::{fmt, io, sync::Arc};

use snow::resolvers::{DefaultResolver, FallbackResolver, RingResolver};
use snow::{Builder, HandshakeState, StatelessTransportState};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, ReadHalf, WriteHalf};

use super::messages::Packet;

const PLAIN: u8 = 0;
const ENCRYPTED: u8 = 1;
const NOISE_PATTERN: &str = "Noise_NNpsk0_25519_ChaChaPoly_SHA256";
const NOISE_PROLOGUE: &[u8] = b"NoiseAPIInit\0\0";
const NOISE_TAG_LEN: usize = 16;
/// An ephemeral public key and a tag.
const NOISE_HANDSHAKE_LEN: usize = 32 + NOISE_TAG_LEN;

pub trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

/// The key of `api: encryption:` in a proxy's ESPHome configuration.
#[derive(Clone, PartialEq)]
pub struct Key(pub [u8; 32]);

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("<hidden>")
    }
}

#[derive(Debug, thiserror::Error)]
pub enum ApiError {
    #[error("needs its encryption key; copy `api: encryption: key` from its ESPHome configuration to `key`")]
    KeyMissing,
    #[error("uses no encryption; remove its `key`")]
    KeyNotWanted,
    #[error("refused the key; copy `api: encryption: key` from its ESPHome configuration to `key`")]
    WrongKey,
    #[error("does not speak ESPHome's API; check its `host`, whose port is usually 6053")]
    Malformed,
    #[error("closed the connection; it may be restarting, or have too many clients")]
    Closed,
    #[error("cannot be reached ({0}); check that it is on, and its `host`")]
    Io(#[from] io::Error),
}

impl From<prost::DecodeError> for ApiError {
    fn from(_: prost::DecodeError) -> Self {
        Self::Malformed
    }
}

impl From<snow::Error> for ApiError {
    fn from(_: snow::Error) -> Self {
        Self::Malformed
    }
}

/// Takes one plain frame off the front of `buffer`, if it is all there.
pub fn take_plain(buffer: &mut Vec<u8>) -> Result<Option<Packet>, ApiError> {
    let mut rest = match buffer.split_first() {
        None => return Ok(None),
        Some((&PLAIN, rest)) => rest,
        Some((&ENCRYPTED, _)) => return Err(ApiError::KeyMissing),
        Some(_) => return Err(ApiError::Malformed),
    };
    let Some(size) = take_varint(&mut rest)? else { return Ok(None) };
    let Some(id) = take_varint(&mut rest)? else { return Ok(None) };
    let Some((body, rest)) = rest.split_at_checked(size.into()) else { return Ok(None) };
    let (packet, used) = (Packet { id, body: body.to_vec() }, buffer.len() - rest.len());
    buffer.drain(..used);
    Ok(Some(packet))
}

/// Sizes and ids have at most 16 bits, which bounds the buffer.
fn take_varint(bytes: &mut &[u8]) -> Result<Option<u16>, ApiError> {
    let mut value = 0_u32;
    for shift in [0, 7, 14] {
        let Some(&byte) = bytes.split_off_first() else { return Ok(None) };
        value |= u32::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return value.try_into().map(Some).map_err(|_| ApiError::Malformed);
        }
    }
    Err(ApiError::Malformed)
}

/// Takes one encrypted frame off the front of `buffer`, if it is all there, and returns its payload.
pub fn take_encrypted(buffer: &mut Vec<u8>) -> Result<Option<Vec<u8>>, ApiError> {
    let size = match **buffer {
        [ENCRYPTED, high, low, ..] => usize::from(u16::from_be_bytes([high, low])),
        [] | [ENCRYPTED, ..] => return Ok(None),
        [PLAIN, ..] => return Err(ApiError::KeyNotWanted),
        _ => return Err(ApiError::Malformed),
    };
    Ok((buffer.len() >= 3 + size).then(|| buffer.drain(..3 + size).skip(3).collect()))
}

/// Reads what an encrypted frame held.
pub fn read_decrypted(plain: &[u8]) -> Result<Packet, ApiError> {
    let (&[a, b, c, d], rest) = plain.split_first_chunk().ok_or(ApiError::Malformed)?;
    let body = rest.get(..u16::from_be_bytes([c, d]).into()).ok_or(ApiError::Malformed)?;
    Ok(Packet { id: u16::from_be_bytes([a, b]), body: body.to_vec() })
}

fn encrypted_frame(payload: &[u8]) -> Vec<u8> {
    [&[ENCRYPTED], &(payload.len() as u16).to_be_bytes()[..], payload].concat()
}

/// One direction of an encrypted connection.
struct Cipher {
    state: Arc<StatelessTransportState>,
    nonce: u64,
}

pub struct Reader {
    stream: ReadHalf<Box<dyn Stream>>,
    buffer: Vec<u8>,
    cipher: Option<Cipher>,
}

pub struct Writer {
    stream: WriteHalf<Box<dyn Stream>>,
    cipher: Option<Cipher>,
}

/// Makes the encrypted handshake, if there is a key.
pub async fn open(stream: Box<dyn Stream>, key: Option<&Key>) -> Result<(Reader, Writer), ApiError> {
    let handshake = key.map(|key| noise(key)?.build_initiator()).transpose()?;
    open_with(stream, handshake).await
}

fn noise(key: &Key) -> Result<Builder<'_>, snow::Error> {
    let resolver = FallbackResolver::new(Box::new(RingResolver), Box::new(DefaultResolver));
    Builder::with_resolver(NOISE_PATTERN.parse()?, Box::new(resolver))
        .psk(0, &key.0)?
        .prologue(NOISE_PROLOGUE)
}

async fn open_with(
    stream: Box<dyn Stream>,
    handshake: Option<HandshakeState>,
) -> Result<(Reader, Writer), ApiError> {
    let (incoming, outgoing) = tokio::io::split(stream);
    let mut reader = Reader { stream: incoming, buffer: Vec::new(), cipher: None };
    let mut writer = Writer { stream: outgoing, cipher: None };
    let Some(mut handshake) = handshake else { return Ok((reader, writer)) };

    let mut first = [0; 1 + NOISE_HANDSHAKE_LEN];
    handshake.write_message(&[], &mut first[1..])?;
    writer.stream.write_all(&[encrypted_frame(&[]), encrypted_frame(&first)].concat()).await?;
    let _name_and_address = reader.next_frame(take_encrypted).await?;
    match reader.next_frame(take_encrypted).await?.split_first() {
        Some((0, answer)) => handshake.read_message(answer, &mut [])?,
        Some((_, b"Handshake MAC failure")) => return Err(ApiError::WrongKey),
        _ => return Err(ApiError::Malformed),
    };
    let state = Arc::new(handshake.into_stateless_transport_mode()?);
    reader.cipher = Some(Cipher { state: state.clone(), nonce: 0 });
    writer.cipher = Some(Cipher { state, nonce: 0 });
    Ok((reader, writer))
}

impl Reader {
    /// Safe to cancel.
    pub async fn next(&mut self) -> Result<Packet, ApiError> {
        if self.cipher.is_none() {
            return self.next_frame(take_plain).await;
        }
        let frame = self.next_frame(take_encrypted).await?;
        let cipher = self.cipher.as_mut().ok_or(ApiError::Malformed)?;
        let mut plain = vec![0; frame.len()];
        let length = cipher.state.read_message(cipher.nonce, &frame, &mut plain)?;
        cipher.nonce += 1;
        read_decrypted(&plain[..length])
    }

    async fn next_frame<T>(
        &mut self,
        take: impl Fn(&mut Vec<u8>) -> Result<Option<T>, ApiError>,
    ) -> Result<T, ApiError> {
        loop {
            if let Some(frame) = take(&mut self.buffer)? {
                return Ok(frame);
            }
            self.buffer.reserve(1500);
            match self.stream.read_buf(&mut self.buffer).await {
                Ok(0) => return Err(ApiError::Closed),
                Err(error) if error.kind() == io::ErrorKind::ConnectionReset => return Err(ApiError::Closed),
                result => result?,
            };
        }
    }
}

impl Writer {
    /// The body must be far below 64 KiB, as all of ours are.
    pub async fn send(&mut self, Packet { id, body }: &Packet) -> Result<(), ApiError> {
        let frame = match &mut self.cipher {
            None => {
                let mut frame = vec![PLAIN];
                prost::encoding::encode_varint(body.len() as u64, &mut frame);
                prost::encoding::encode_varint((*id).into(), &mut frame);
                frame.extend(body);
                frame
            }
            Some(cipher) => {
                let plain = [&id.to_be_bytes()[..], &(body.len() as u16).to_be_bytes(), body].concat();
                let mut payload = vec![0; plain.len() + NOISE_TAG_LEN];
                cipher.state.write_message(cipher.nonce, &plain, &mut payload)?;
                cipher.nonce += 1;
                encrypted_frame(&payload)
            }
        };
        Ok(self.stream.write_all(&frame).await?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bytes(hex: &str) -> Vec<u8> {
        (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect()
    }

    /// Recorded from ESPHome 2026.10.0's API server, with this key and this ephemeral key.
    #[tokio::test]
    async fn a_recorded_noise_exchange_replays_byte_for_byte() {
        let from_proxy = concat!(
            "010018017269672d70726f78790030323030303030303030303100",
            "0100310068f512bc16cf3376b4ba08015dd559d9838f40fd110ca70a26e4034729600029d3263702a869ad9af98e82",
            "e30a8b5d5e",
            "01002e2a65a48a4ca2c20814071cd30ad3ecf281512dd7c91c4923e6407b163d46c77d6a6ce89876279c66ea409aea",
            "3044",
            "01001a718ff207d7070a0d1770605342573f667e11f0fd2708101942fc",
        );
        let to_proxy = concat!(
            "010000",
            "01003100132c442be010fbd57e72603328aa76e71fccc1503aae219327d14d9c9993f47229b8d6236955ec172d8c1d",
            "cbc03487d5",
            "01001ea19f9c5bc4fe9071a12d0b13dbcfae7cc8b74ed59266a2a5169c321978e7",
            "0100169610bc8e73248573bbb2ef6dd68a5ce4dc9c87885bef",
        );
        let (ours, mut theirs) = tokio::io::duplex(4096);
        theirs.write_all(&bytes(from_proxy)).await.unwrap();
        let key = Key(std::array::from_fn(|index| index as u8));
        let handshake = noise(&key).unwrap().fixed_ephemeral_key_for_testing_only(&[0x42; 32]);
        let (mut reader, mut writer) =
            open_with(Box::new(ours), handshake.build_initiator().ok()).await.unwrap();
        writer.send(&Packet { id: 1, body: bytes("0a04746573741001180e") }).await.unwrap();
        writer.send(&Packet { id: 66, body: bytes("0801") }).await.unwrap();
        assert_eq!(reader.next().await.unwrap().id, 2);
        assert_eq!(reader.next().await.unwrap(), Packet { id: 126, body: bytes("080210011801") });
        drop((reader, writer));
        let mut sent = Vec::new();
        theirs.read_to_end(&mut sent).await.unwrap();
        assert_eq!(sent, bytes(to_proxy));
    }

    #[test]
    fn a_frame_that_is_too_long_or_of_another_protocol_is_refused_at_once() {
        for start in [&b"\0\x80\x80\x04"[..], b"\0\x80\x80\x80", b"HTTP/1.1"] {
            assert!(matches!(take_plain(&mut start.to_vec()), Err(ApiError::Malformed)), "{start:?}");
        }
    }
}
