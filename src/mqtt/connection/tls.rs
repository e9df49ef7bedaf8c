//! Certificates for `mqtts://`. They are read for each connection, so that renewed ones take effect.

use std::path::{Path, PathBuf};
use std::{io, sync::Arc};

use rumqttc::{TlsConfiguration, Transport};
use rustls::pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject};
use rustls::{ClientConfig, RootCertStore};

use super::Dial;
use crate::config::MqttConfig;
use crate::input::decode_text;

/// Each `key` is the setting that names the file.
#[derive(Debug, thiserror::Error)]
pub enum TlsError {
    #[error(
        "there is no certificate to check the broker against; install the ca-certificates package, or \
             set mqtt.ca_file to your CA's certificate"
    )]
    NoRoots,
    #[error("{key}: cannot read {}: {cause}; check its path and owner", path.display())]
    Unreadable { key: &'static str, path: PathBuf, cause: io::Error },
    #[error("{key}: {} holds no certificate; it needs a -----BEGIN CERTIFICATE----- block", path.display())]
    NoCertificate { key: &'static str, path: PathBuf },
    #[error("mqtt.key_file: {} holds no private key; it must be PEM, with no passphrase", .0.display())]
    NoKey(PathBuf),
    #[error("mqtt.cert_file and mqtt.key_file must be an X.509 version 3 certificate and its key: {0}")]
    BadPair(rustls::Error),
    #[error("cannot set up TLS: {0}")]
    Setup(#[source] Box<dyn std::error::Error + Send + Sync>),
}

pub async fn transport(dial: &Dial) -> Result<Transport, TlsError> {
    if !dial.tls {
        return Ok(Transport::Tcp);
    }
    let config = dial.config.clone();
    let tls = tokio::task::spawn_blocking(move || client_config(&config)).await;
    Ok(Transport::Tls(TlsConfiguration::Rustls(Arc::new(
        tls.map_err(|error| TlsError::Setup(error.into()))??,
    ))))
}

#[expect(deprecated, reason = "the provider with post-quantum key exchange is a far heavier C build")]
fn client_config(config: &MqttConfig) -> Result<ClientConfig, TlsError> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(match &config.ca_file {
        Some(path) => certificates("mqtt.ca_file", path)?,
        None => rustls_native_certs::load_native_certs().certs,
    });
    if roots.is_empty() {
        return Err(TlsError::NoRoots);
    }
    let builder = ClientConfig::builder_with_provider(Arc::new(rustls::crypto::ring::default_provider()))
        .with_safe_default_protocol_versions()
        .map_err(|error| TlsError::Setup(error.into()))?
        .with_root_certificates(roots);
    let (Some(chain), Some(key)) = (&config.cert_file, &config.key_file) else {
        return Ok(builder.with_no_client_auth());
    };
    let chain = certificates("mqtt.cert_file", chain)?;
    let key = PrivateKeyDer::from_pem_slice(&read("mqtt.key_file", key)?)
        .map_err(|_| TlsError::NoKey(key.clone()))?;
    builder.with_client_auth_cert(chain, key).map_err(TlsError::BadPair)
}

/// PEM, or a single certificate in DER.
fn certificates(key: &'static str, path: &Path) -> Result<Vec<CertificateDer<'static>>, TlsError> {
    let bytes = read(key, path)?;
    if bytes.starts_with(&[0x30, 0x82]) {
        return Ok(vec![bytes.into()]);
    }
    let found: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(&bytes).collect();
    found
        .ok()
        .filter(|found| !found.is_empty())
        .ok_or_else(|| TlsError::NoCertificate { key, path: path.into() })
}

/// Text comes back as plain UTF-8, however an editor saved it.
fn read(key: &'static str, path: &Path) -> Result<Vec<u8>, TlsError> {
    let bytes =
        std::fs::read(path).map_err(|cause| TlsError::Unreadable { key, path: path.into(), cause })?;
    Ok(decode_text(&bytes).map(|text| text.into_owned().into_bytes()).unwrap_or(bytes))
}
