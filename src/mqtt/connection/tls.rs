//! Certificates for `mqtts://`. They are read for each connection, so that renewed ones take effect.

use std::{path::Path, sync::Arc};

use rumqttc::{TlsConfiguration, Transport};
use rustls::pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject};
use rustls::{ClientConfig, RootCertStore};

use super::Dial;
use crate::config::MqttConfig;
use crate::input::decode_text;

pub async fn transport(dial: &Dial) -> Result<Transport, String> {
    if !dial.tls {
        return Ok(Transport::Tcp);
    }
    let config = dial.config.clone();
    let tls = tokio::task::spawn_blocking(move || client_config(&config)).await;
    Ok(Transport::Tls(TlsConfiguration::Rustls(Arc::new(tls.map_err(|error| error.to_string())??))))
}

#[expect(deprecated, reason = "the provider with post-quantum key exchange is a far heavier C build")]
fn client_config(config: &MqttConfig) -> Result<ClientConfig, String> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(match &config.ca_file {
        Some(path) => certificates("mqtt.ca_file", path)?,
        None => rustls_native_certs::load_native_certs().certs,
    });
    if roots.is_empty() {
        return Err("there is no certificate to check the broker against; install the ca-certificates \
                    package, or set mqtt.ca_file to your CA's certificate"
            .into());
    }
    let builder = ClientConfig::builder_with_provider(Arc::new(rustls::crypto::ring::default_provider()))
        .with_safe_default_protocol_versions()
        .map_err(|error| error.to_string())?
        .with_root_certificates(roots);
    let (chain, key) = match (&config.cert_file, &config.key_file) {
        (None, None) => return Ok(builder.with_no_client_auth()),
        (Some(chain), Some(key)) => (certificates("mqtt.cert_file", chain)?, key),
        _ => return Err("a client certificate needs both mqtt.cert_file and mqtt.key_file".into()),
    };
    let key = PrivateKeyDer::from_pem_slice(&read("mqtt.key_file", key)?).map_err(|_| {
        format!("mqtt.key_file: {} holds no private key; it must be PEM, with no passphrase", key.display())
    })?;
    builder.with_client_auth_cert(chain, key).map_err(|error| {
        format!(
            "mqtt.cert_file and mqtt.key_file must be an X.509 version 3 certificate and its key: {error}"
        )
    })
}

/// PEM, or a single certificate in DER.
fn certificates(key: &str, path: &Path) -> Result<Vec<CertificateDer<'static>>, String> {
    let bytes = read(key, path)?;
    if bytes.starts_with(&[0x30, 0x82]) {
        return Ok(vec![bytes.into()]);
    }
    let found: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(&bytes).collect();
    found.ok().filter(|found| !found.is_empty()).ok_or_else(|| {
        format!(
            "{key}: {} holds no certificate; it needs a -----BEGIN CERTIFICATE----- block",
            path.display()
        )
    })
}

/// Text comes back as plain UTF-8, however an editor saved it.
fn read(key: &str, path: &Path) -> Result<Vec<u8>, String> {
    let bytes = std::fs::read(path).map_err(|error| {
        format!("{key}: cannot read {}: {error}; check its path and owner", path.display())
    })?;
    Ok(decode_text(&bytes).map(|text| text.into_owned().into_bytes()).unwrap_or(bytes))
}
