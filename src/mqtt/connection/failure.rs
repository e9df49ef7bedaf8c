//! Why a connection failed, in words that a user can act on.

use std::io::{self, ErrorKind};

use rustls::{AlertDescription, CertificateError};

use super::Dial;

#[derive(Debug)]
pub enum Failure {
    Version,
    Login,
    ClientId,
    TakenOver,
    /// The broker's reason for refusing or ending the connection.
    Told(String),
    Closed,
    Silent,
    Garbled(String),
    Network(io::Error),
    Tls(rustls::Error),
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        if let Some(error) = error.get_ref().and_then(|inner| inner.downcast_ref::<rustls::Error>()) {
            return Self::Tls(error.clone());
        }
        match error.kind() {
            ErrorKind::ConnectionReset
            | ErrorKind::ConnectionAborted
            | ErrorKind::BrokenPipe
            | ErrorKind::UnexpectedEof => Self::Closed,
            _ => Self::Network(error),
        }
    }
}

impl From<rumqttc::TlsError> for Failure {
    fn from(error: rumqttc::TlsError) -> Self {
        match error {
            rumqttc::TlsError::Io(error) => error.into(),
            rumqttc::TlsError::TLS(error) => Self::Tls(error),
            error => Self::Network(io::Error::other(error.to_string())),
        }
    }
}

impl Failure {
    pub fn explain_refusal(&self, dial: &Dial) -> String {
        let fix = match self {
            Self::Login if dial.config.username.is_none() => "set mqtt.username and mqtt.password",
            Self::Login => "check mqtt.username and mqtt.password",
            Self::Version => "use one that speaks MQTT 3.1.1 or 5",
            Self::ClientId | Self::TakenOver => "set mqtt.client_id to another",
            Self::Told(_) => "the broker's log may say more",
            Self::Closed | Self::Garbled(_) | Self::Silent if dial.tls => {
                "check that this port speaks TLS (else use mqtt://), and whether it wants mqtt.cert_file"
            }
            Self::Closed | Self::Garbled(_) => {
                "check that this is the broker's MQTT port, and use mqtts:// if it speaks TLS"
            }
            Self::Network(_) if dial.config.url.is_none() => {
                "start pixelbridge or a broker there, or set mqtt.url"
            }
            Self::Network(_) | Self::Silent => {
                "check the host and port in mqtt.url, and that the broker runs and listens on that address"
            }
            Self::Tls(error) => tls_fix(error),
        };
        format!("cannot connect to the broker at {}: {}; {fix}", dial.url(), self.cause())
    }

    pub fn explain_loss(&self, broker: &str) -> String {
        format!("lost the broker at {broker}: {}", self.cause())
    }

    fn cause(&self) -> String {
        match self {
            Self::Version => "it refused the protocol version".into(),
            Self::Login => "it refused the login".into(),
            Self::ClientId => "it refused the client id".into(),
            Self::TakenOver => "another client connected with the same id".into(),
            Self::Told(reason) => format!("it gave the reason {reason}"),
            Self::Closed => "it closed the connection".into(),
            Self::Silent => "it did not answer in time".into(),
            Self::Garbled(detail) => format!("its answer is not valid MQTT ({detail})"),
            Self::Network(error) => error.to_string(),
            Self::Tls(error) => format!("TLS failed ({error})"),
        }
    }
}

fn tls_fix(error: &rustls::Error) -> &'static str {
    use CertificateError as Bad;
    match error {
        rustls::Error::InvalidCertificate(Bad::UnknownIssuer | Bad::BadSignature) => {
            "set mqtt.ca_file to the certificate of the CA that signed the broker's"
        }
        rustls::Error::InvalidCertificate(Bad::NotValidForName | Bad::NotValidForNameContext { .. }) => {
            "the host in mqtt.url must be in the subjectAltName of the broker's certificate"
        }
        rustls::Error::InvalidCertificate(
            Bad::Expired | Bad::ExpiredContext { .. } | Bad::NotValidYet | Bad::NotValidYetContext { .. },
        ) => "check this machine's clock, or renew the broker's certificate",
        rustls::Error::InvalidCertificate(_) => {
            "the broker needs an X.509 version 3 certificate with a subjectAltName, and not a CA's own"
        }
        rustls::Error::AlertReceived(AlertDescription::ProtocolVersion) => "the broker needs TLS 1.2 or 1.3",
        rustls::Error::AlertReceived(_) => {
            "set mqtt.cert_file and mqtt.key_file to a certificate that it trusts"
        }
        _ => "check that this port speaks TLS, or else use mqtt://",
    }
}
