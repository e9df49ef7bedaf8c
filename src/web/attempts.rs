//! Limits how fast a password can be guessed.

use std::collections::HashMap;
use std::net::{IpAddr, Ipv6Addr};
use std::time::Duration;

use tokio::time::Instant;

/// After so many wrong passwords, each further try must wait for `PAUSE`.
const FREE_TRIES: u32 = 5;
const PAUSE: Duration = Duration::from_secs(60);
const MEMORY: Duration = Duration::from_secs(900);
const MAX_ADDRESSES: usize = 1024;

/// Wrong passwords by address. Once the table is full, all other addresses share the entry `None`.
#[derive(Default)]
pub struct Attempts(HashMap<Option<IpAddr>, Failures>);

struct Failures {
    count: u32,
    latest: Instant,
}

impl Attempts {
    /// How long `peer` has to wait before a password of its is looked at.
    pub fn wait(&mut self, peer: IpAddr) -> Option<Duration> {
        self.0.retain(|_, failures| failures.latest.elapsed() < MEMORY);
        let failures = self.0.get(&self.key(peer)).filter(|failures| failures.count >= FREE_TRIES)?;
        PAUSE.checked_sub(failures.latest.elapsed()).filter(|rest| !rest.is_zero())
    }

    pub fn fail(&mut self, peer: IpAddr) {
        let (key, latest) = (self.key(peer), Instant::now());
        let failures = self.0.entry(key).or_insert(Failures { count: 0, latest });
        *failures = Failures { count: failures.count.saturating_add(1), latest };
        if failures.count == FREE_TRIES {
            tracing::warn!("{FREE_TRIES} wrong passwords for the web page came from {peer}; slowing it down");
        }
    }

    fn key(&self, peer: IpAddr) -> Option<IpAddr> {
        let key = Some(match peer {
            // One machine can take any address of its /64.
            IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
            address => address,
        });
        key.filter(|_| self.0.contains_key(&key) || self.0.len() < MAX_ADDRESSES)
    }
}

#[cfg(test)]
mod tests {
    use std::net::Ipv4Addr;

    use super::*;

    #[tokio::test(start_paused = true)]
    async fn many_addresses_neither_grow_the_table_nor_win_more_tries() {
        let mut attempts = Attempts::default();
        let address = |number: usize| IpAddr::from(Ipv4Addr::from_bits(number as u32));
        (0..3 * MAX_ADDRESSES).for_each(|number| attempts.fail(address(number)));
        assert_eq!(attempts.0.len(), MAX_ADDRESSES + 1);
        assert_eq!(attempts.wait(address(9999)), Some(PAUSE));
        assert_eq!(attempts.wait(address(0)), None);

        tokio::time::advance(MEMORY).await;
        assert_eq!(attempts.wait(address(9999)), None);
        assert!(attempts.0.is_empty());
    }

    #[tokio::test(start_paused = true)]
    async fn an_ipv6_network_counts_as_one_address() {
        let mut attempts = Attempts::default();
        (1..=FREE_TRIES).for_each(|host| attempts.fail(format!("2001:db8::{host}").parse().unwrap()));
        assert_eq!(attempts.wait("2001:db8::99".parse().unwrap()), Some(PAUSE));
        assert_eq!(attempts.wait("2001:db8:0:1::1".parse().unwrap()), None);
    }
}
