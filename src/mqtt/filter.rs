//! Topic names and topic filters.

use std::collections::{BTreeSet, HashSet};

/// Mosquitto drops a client that goes deeper.
const MAX_LEVELS: usize = 200;

/// `filter` is a valid one.
pub fn matches(filter: &str, topic: &str) -> bool {
    if topic.starts_with('$') && !filter.starts_with('$') {
        return false;
    }
    let (mut filter, mut topic) = (filter.as_bytes(), topic.as_bytes());
    loop {
        (filter, topic) = match (filter, topic) {
            ([b'#'], _) | ([] | [b'/', b'#'], []) => return true,
            ([b'+', filter @ ..], _) => {
                (filter, &topic[topic.iter().take_while(|&&byte| byte != b'/').count()..])
            }
            ([wanted, filter @ ..], [byte, topic @ ..]) if wanted == byte => (filter, topic),
            _ => return false,
        };
    }
}

/// Valid filters, kept so that matching a topic takes no longer with more displays.
#[derive(Default)]
pub struct FilterSet {
    /// Those without a wildcard.
    topics: HashSet<String>,
    /// What stands before the `/#` of those that have no other wildcard.
    prefixes: HashSet<String>,
    others: Vec<String>,
}

impl FilterSet {
    pub fn new(filters: Vec<String>) -> Self {
        let mut set = Self::default();
        for filter in filters {
            match filter.strip_suffix("/#") {
                _ if filter.contains('+') || filter == "#" => set.others.push(filter),
                Some(prefix) => drop(set.prefixes.insert(prefix.to_owned())),
                None => drop(set.topics.insert(filter)),
            }
        }
        set
    }

    pub fn contains(&self, filter: &str) -> bool {
        self.topics.contains(filter)
            || filter.strip_suffix("/#").is_some_and(|prefix| self.prefixes.contains(prefix))
            || self.others.iter().any(|other| other == filter)
    }

    pub fn matches(&self, topic: &str) -> bool {
        let mut prefixes = topic.match_indices('/').map(|(end, _)| &topic[..end]).chain([topic]);
        prefixes.any(|prefix| self.prefixes.contains(prefix))
            || self.topics.contains(topic)
            || self.others.iter().any(|filter| matches(filter, topic))
    }
}

/// Whether a broker takes a message on this topic without ending the connection.
pub fn is_valid_topic(topic: &str) -> bool {
    is_valid_filter(topic) && !topic.contains(['+', '#']) && !topic.starts_with('$')
}

pub fn is_valid_filter(filter: &str) -> bool {
    let banned =
        |c: char| c.is_control() || matches!(c, '\u{fdd0}'..='\u{fdef}') || c as u32 & 0xfffe == 0xfffe;
    let levels = filter.split('/').count();
    (1..=usize::from(u16::MAX)).contains(&filter.len())
        && levels <= MAX_LEVELS
        && !filter.contains(banned)
        && filter.split('/').enumerate().all(|(index, level)| {
            level == "+" || (level == "#" && index + 1 == levels) || !level.contains(['+', '#'])
        })
}

/// Filters that match all that `wanted` match, and of which no two match the same topic: a broker
/// may send a message once for each subscription that it fits.
pub fn cover(wanted: &BTreeSet<String>) -> BTreeSet<String> {
    let mut apart = BTreeSet::<String>::new();
    for filter in wanted {
        let mut filter = filter.clone();
        while let Some(other) = apart.iter().find(|other| overlap(other, &filter)).cloned() {
            apart.remove(&other);
            filter = widen(&filter, &other);
        }
        apart.insert(filter);
    }
    apart
}

/// Whether some topic matches both.
pub fn overlap(a: &str, b: &str) -> bool {
    if a.starts_with('$') != b.starts_with('$') {
        return false;
    }
    let (mut a, mut b) = (a.split('/'), b.split('/'));
    loop {
        match (a.next(), b.next()) {
            (Some("#"), _) | (_, Some("#")) | (None, None) => return true,
            (Some(a), Some(b)) if a == b || a == "+" || b == "+" => {}
            _ => return false,
        }
    }
}

/// The narrowest filter that includes two which overlap.
fn widen(a: &str, b: &str) -> String {
    let (mut a, mut b, mut levels) = (a.split('/'), b.split('/'), Vec::new());
    while levels.last() != Some(&"#") {
        levels.push(match (a.next(), b.next()) {
            (None, None) => break,
            (Some("#"), _) | (_, Some("#")) => "#",
            (Some(a), Some(b)) if a == b => a,
            _ => "+",
        });
    }
    levels.join("/")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_set_matches_what_its_filter_does() {
        let topics = ["a", "a/", "a/b", "a/bc", "a/b/c", "ab/c", "/a", "$SYS/a"];
        for filter in ["#", "/#", "a", "a/b", "a/#", "a/b/#", "+/b", "a/+/#", "$SYS/#"] {
            let set = FilterSet::new(vec![filter.into()]);
            assert!(set.contains(filter) && !set.contains("b/#"));
            for topic in topics {
                assert_eq!(set.matches(topic), matches(filter, topic), "{filter} and {topic}");
            }
        }
    }

    #[test]
    fn wildcards_match_as_the_standard_says() {
        for (filter, topic, expected) in [
            ("a/set/#", "a/set", true),
            ("a/set/#", "a/set/page/x", true),
            ("a/set/#", "a/settings", false),
            ("+/info", "é/info", true),
            ("a/+", "a", false),
            ("a/+", "a/", true),
            ("+/#", "a", true),
            ("a/b", "a/bc", false),
            ("a/+", "a/b/c", false),
            ("#", "$SYS/load", false),
            ("$SYS/#", "$SYS/load", true),
        ] {
            assert_eq!(matches(filter, topic), expected, "{filter} on {topic}");
        }
    }

    #[test]
    fn topics_that_would_end_the_connection_are_invalid() {
        for topic in ["", "a/#", "a/+/b", "a+", "$SYS/x", "a\0", "a\n", "a\u{ffff}", &"a/".repeat(200)] {
            assert!(!is_valid_topic(topic), "{topic:?}");
        }
        assert!(is_valid_topic("/replies/küche 1"));
    }

    #[test]
    fn a_cover_delivers_each_wanted_topic_exactly_once() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut path = |levels: &[&str], ends: &[&str]| {
            let start: String =
                (0..random.usize(..3)).map(|_| format!("{}/", random.choice(levels).unwrap())).collect();
            start + random.choice(ends).unwrap()
        };
        for _ in 0..500 {
            let wanted = (0..4).map(|_| path(&["a", "b", "c", "+"], &["a", "b", "+", "#"])).collect();
            let cover = cover(&wanted);
            for _ in 0..30 {
                let topic = path(&["a", "b", "c"], &["a", "b", "c"]);
                let copies = cover.iter().filter(|filter| matches(filter, &topic)).count();
                let least = usize::from(wanted.iter().any(|filter| matches(filter, &topic)));
                assert!((least..=1).contains(&copies), "{topic} through {cover:?} for {wanted:?}");
            }
        }
    }

    #[test]
    fn filters_that_do_not_overlap_stay_narrow() {
        let wanted = ["p/a/set/#", "p/b/set/#", "p/+/info", "p/bridge/+/info"].map(String::from).into();
        assert_eq!(cover(&wanted), wanted);
    }
}
