//! Opens the byte stream to a server, with TLS where its URL asks for that.

use std::{io, path::Path, sync::Arc};

use rustls::pki_types::{CertificateDer, ServerName, pem::PemObject};
use rustls::{ClientConfig, RootCertStore};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;

use super::Server;
use crate::input::decode_text;

pub trait Stream: AsyncRead + AsyncWrite + Unpin + Send + Sync {}

impl<T: AsyncRead + AsyncWrite + Unpin + Send + Sync> Stream for T {}

pub async fn open(server: &Server) -> io::Result<Box<dyn Stream>> {
    #[cfg(test)]
    if let Some(stand_in) = &server.stand_in {
        let (ours, theirs) = tokio::io::duplex(1 << 20);
        stand_in.send(theirs).map_err(|_| io::ErrorKind::ConnectionRefused)?;
        return Ok(Box::new(ours));
    }
    let host = server.base.host_str().unwrap_or_default().trim_matches(['[', ']']);
    let stream = TcpStream::connect((host, server.base.port_or_known_default().unwrap_or(80))).await;
    let stream = stream.map_err(|error| with_fix(error, "check that it runs, and the address and port"))?;
    stream.set_nodelay(true)?;
    if server.base.scheme() == "http" {
        return Ok(Box::new(stream));
    }
    let ca_file = server.ca_file.clone();
    let config = tokio::task::spawn_blocking(move || client_config(ca_file.as_deref())).await??;
    let name = ServerName::try_from(host.to_owned()).map_err(io::Error::other)?;
    let stream = TlsConnector::from(Arc::new(config)).connect(name, stream).await.map_err(|error| {
        with_fix(error, "use the name on its certificate, give homeassistant.ca_file, or use http://")
    })?;
    Ok(Box::new(stream))
}

fn with_fix(error: io::Error, fix: &str) -> io::Error {
    io::Error::other(format!("{error}; {fix}"))
}

#[expect(deprecated, reason = "the provider with post-quantum key exchange is a far heavier C build")]
fn client_config(ca_file: Option<&Path>) -> io::Result<ClientConfig> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(trusted(ca_file)?);
    let builder = ClientConfig::builder_with_provider(Arc::new(rustls::crypto::ring::default_provider()));
    let builder = builder.with_safe_default_protocol_versions().map_err(io::Error::other)?;
    Ok(builder.with_root_certificates(roots).with_no_client_auth())
}

/// The certificates in `ca_file`, or else the system's. They are read anew for each connection.
pub fn trusted(ca_file: Option<&Path>) -> io::Result<Vec<CertificateDer<'static>>> {
    let Some(path) = ca_file else { return Ok(rustls_native_certs::load_native_certs().certs) };
    let unusable = |error| with_fix(error, &format!("check homeassistant.ca_file, {}", path.display()));
    let bytes = std::fs::read(path).map_err(unusable)?;
    // A single certificate in DER starts with a long SEQUENCE.
    if bytes.starts_with(&[0x30, 0x82]) {
        return Ok(vec![bytes.into()]);
    }
    let text = decode_text(&bytes).unwrap_or_default();
    let found: Vec<_> = CertificateDer::pem_slice_iter(text.as_bytes()).flatten().collect();
    if found.is_empty() {
        return Err(unusable(io::Error::other("the file holds no certificate")));
    }
    Ok(found)
}
