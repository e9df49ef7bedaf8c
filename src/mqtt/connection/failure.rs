//! Why a connection failed, in words that a user can act on.

use std::io::{self, ErrorKind};

use rustls::{AlertDescription, CertificateError};

use super::{Dial, tls::TlsError};

/// Why a connection could not be made, and how to put it right.
#[derive(Debug, thiserror::Error)]
pub enum ConnectError {
    #[error(transparent)]
    Certificates(#[from] TlsError),
    #[error("cannot connect to the broker at {broker}: {cause}; {fix}")]
    Failed { broker: String, cause: Failure, fix: &'static str },
}

impl ConnectError {
    /// Whether the machine answered that no broker runs on that port.
    pub fn is_broker_down(&self) -> bool {
        matches!(self, Self::Failed { cause: Failure::Network(error), .. } if error.kind() == ErrorKind::ConnectionRefused)
    }
}

/// The end of a connection that had been made.
#[derive(Debug, thiserror::Error)]
#[error("lost the broker at {broker}: {cause}")]
pub struct ConnectionLost {
    pub(super) broker: String,
    pub(super) cause: Failure,
}

impl ConnectionLost {
    /// Whether the broker stopped answering, as opposed to ending the connection.
    pub fn is_timeout(&self) -> bool {
        matches!(self.cause, Failure::Silent)
    }
}

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error("it refused the protocol version")]
    Version,
    #[error("it refused the login")]
    Login,
    #[error("it refused the client id")]
    ClientId,
    #[error("another client connected with the same id")]
    TakenOver,
    #[error("it gave the reason {0}")]
    Reason(String),
    #[error("it closed the connection")]
    Closed,
    #[error("it did not answer in time")]
    Silent,
    #[error("its answer is not valid MQTT ({0})")]
    Garbled(String),
    #[error("{0}")]
    Network(io::Error),
    #[error("TLS failed ({0})")]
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
    pub fn while_connecting(self, dial: &Dial) -> ConnectError {
        let fix = match &self {
            Self::Login if dial.config.username.is_none() => "set mqtt.username and mqtt.password",
            Self::Login if dial.config.login_was_decoded => {
                "a % in the login within mqtt.url starts an escape such as %40; write a real % as %25, or \
                 use mqtt.username and mqtt.password, which are taken as they are"
            }
            Self::Login => "check mqtt.username and mqtt.password",
            Self::Version => "use one that speaks MQTT 3.1.1 or 5",
            Self::ClientId | Self::TakenOver => "set mqtt.client_id to another",
            Self::Reason(_) => "the broker's log may say more",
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
        ConnectError::Failed { broker: dial.url(), cause: self, fix }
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
