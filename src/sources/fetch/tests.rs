use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::*;

/// A web server on loopback, which keeps the heads of the requests that it gets.
struct Server {
    host: String,
    requests: Arc<Mutex<Vec<String>>>,
}

impl Server {
    /// Sends `answers` in turn. With `stall`, it then leaves the connection open.
    fn start(answers: Vec<Vec<u8>>, stall: bool) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = Self { host: listener.local_addr().unwrap().to_string(), requests: Arc::default() };
        let requests = server.requests.clone();
        std::thread::spawn(move || {
            for answer in answers {
                let (mut stream, _) = listener.accept().unwrap();
                let lines = BufReader::new(&stream).lines().map_while(Result::ok);
                let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
                requests.lock().unwrap().push(head.join("\n"));
                stream.write_all(&answer).ok();
                if stall {
                    stream.read_to_end(&mut Vec::new()).ok();
                }
            }
        });
        server
    }

    fn answering(answers: &[&str]) -> Self {
        Self::start(answers.iter().map(|answer| format!("HTTP/1.1 {answer}").into()).collect(), false)
    }

    fn fetcher(&self) -> Fetcher {
        Fetcher::new(std::slice::from_ref(&self.host), 10)
    }

    async fn fetch(&self, fetcher: &Fetcher) -> Result<ImageSource, Problem> {
        let mut source = ImageSource::Url(format!("http://me:secret@{}/secret?token=secret", self.host));
        let result = fetcher.resolve(&mut source).await;
        assert!(!format!("{result:?}").contains("secret"), "{result:?}");
        result.map(|()| source)
    }
}

const PICTURE: &str = "200 OK\r\ncontent-length: 3\r\n\r\nGIF";

#[tokio::test]
async fn an_allowed_host_is_fetched_through_its_redirects() {
    let server = Server::answering(&["302 Found\r\nlocation: /next\r\n\r\n", PICTURE]);
    assert_eq!(server.fetch(&server.fetcher()).await, Ok(ImageSource::Bytes("GIF".into())));
    let requests = server.requests.lock().unwrap();
    assert!(requests[0].contains("Basic bWU6c2VjcmV0"), "{requests:?}");
    assert!(requests[1].starts_with("GET /next "));
}

#[tokio::test]
async fn other_hosts_get_no_request_even_by_redirect() {
    let other = Server::answering(&[PICTURE]);
    let server =
        Server::answering(&[&format!("301 Moved\r\nlocation: http://{}/secret\r\n\r\n", other.host)]);
    for result in [
        other.fetch(&Fetcher::default()).await,
        other.fetch(&server.fetcher()).await,
        server.fetch(&server.fetcher()).await,
    ] {
        let problem = result.unwrap_err();
        assert_eq!(problem.code, Code::Forbidden);
        assert!(problem.message.contains("media.allow_hosts") && problem.message.contains(&other.host));
    }
    assert!(other.requests.lock().unwrap().is_empty());
}

#[tokio::test]
async fn a_login_does_not_follow_a_redirect_to_another_host() {
    let other = Server::answering(&[PICTURE]);
    let server = Server::answering(&[&format!("307 Moved\r\nlocation: http://{}/\r\n\r\n", other.host)]);
    server.fetch(&Fetcher::new(&[server.host.clone(), other.host.clone()], 10)).await.unwrap();
    assert!(!other.requests.lock().unwrap()[0].to_lowercase().contains("authorization"));
}

#[tokio::test]
async fn bad_answers_are_explained() {
    for (answers, code, hint) in [
        (vec!["200 OK\r\ncontent-length: 11\r\n\r\n"], Code::Limit, "media.max_bytes"),
        (vec!["200 OK\r\nconnection: close\r\n\r\n12345678901"], Code::Limit, "media.max_bytes"),
        (vec!["302 Found\r\nlocation: /\r\n\r\n"; 6], Code::Limit, "5 redirects"),
        (vec!["302 Found\r\nlocation: file:///a.png\r\n\r\n"], Code::Invalid, "http and https only"),
        (vec!["404 Not Found\r\n\r\n"], Code::NotFound, "404"),
        (vec!["401 Unauthorized\r\n\r\n"], Code::Forbidden, "401"),
        (vec!["200 OK\r\ncontent-length: 9\r\n\r\nGIF"], Code::NotFound, "cannot fetch"),
        (vec!["nonsense\r\n\r\n"], Code::NotFound, "no valid HTTP"),
    ] {
        let server = Server::answering(&answers);
        let problem = server.fetch(&server.fetcher()).await.unwrap_err();
        assert!(problem.code == code && problem.message.contains(hint), "{answers:?}: {problem:?}");
    }
}

#[tokio::test]
async fn a_server_that_stalls_runs_into_the_time_limit() {
    for start in ["", "HTTP/1.1 200 OK\r\ncontent-length: 9\r\n\r\nGIF"] {
        let server = Server::start(vec![start.into()], true);
        let fetcher = Fetcher { time_limit: Duration::from_millis(200), ..server.fetcher() };
        assert_eq!(server.fetch(&fetcher).await.unwrap_err().code, Code::Timeout);
    }
}

#[test]
fn entries_admit_only_what_they_name() {
    for (entry, url, expected) in [
        ("Cam.example", "https://CAM.example:8443/a", true),
        ("cam.example", "http://cam.example.other.example/", false),
        ("cam.example", "http://cam.example@other.example/", false),
        ("cam.example", "http://sub.cam.example/", false),
        ("cam.example:80", "http://cam.example/", true),
        ("cam.example:80", "https://cam.example/", false),
        ("http://cam.example:8123/", "http://cam.example:8123/a", true),
        ("*.cam.example", "http://a.b.cam.example/", true),
        ("*.cam.example", "http://webcam.example/", false),
        ("bücher.example", "http://xn--bcher-kva.example/", true),
        ("2001:db8::1", "http://[2001:db8::1]:81/", true),
        ("[2001:db8::1]:81", "http://[2001:db8::1]:82/", false),
        ("*", "http://cam.example/", false),
    ] {
        let admitted = Allowed::parse(entry).is_some_and(|allowed| allowed.admits(&url.parse().unwrap()));
        assert_eq!(admitted, expected, "{entry} and {url}");
    }
}

#[test]
fn a_streams_first_frame_is_found_however_it_arrives() {
    use crate::render::{Frame, Size, media};
    let frame = media::jpeg(&Frame::black(Size::new(8, 8)), 80);
    // A thumbnail has an end marker of its own.
    let whole = [&frame[..2], b"\xff\xe1\0\x06\xff\xd8\xff\xd9", &frame[2..]].concat();
    let head = &b"\r\n--frame\r\nContent-Type: image/jpeg\r\n\r\n"[..];
    for (head, frame) in [(head, &whole[..]), (head, &whole[..whole.len() - 2]), (&[], &whole)] {
        let bytes = [head, frame, head, frame].concat();
        for piece in [1, 7, 500] {
            let mut ends = (piece..bytes.len()).step_by(piece);
            assert_eq!(ends.find_map(|end| stream::first_frame(&bytes[..end], piece)), Some(frame));
        }
    }
}

#[tokio::test]
async fn a_stream_that_never_ends_gives_its_first_frame() {
    let frame = crate::render::media::jpeg(&crate::render::Frame::black("8x8".parse().unwrap()), 80);
    let head = "HTTP/1.1 200 OK\r\ncontent-type: multipart/x-mixed-replace; boundary=b\r\n\r\n--b\r\n\r\n";
    let server = Server::start(vec![[head.as_bytes(), &frame].concat()], true);
    let fetcher = Fetcher::new(std::slice::from_ref(&server.host), 10_000);
    assert_eq!(server.fetch(&fetcher).await, Ok(ImageSource::Bytes(frame.into())));
}

#[test]
fn a_download_that_nobody_waits_for_ends() {
    assert!(Fetcher::default().read_body(std::io::repeat(1), false, &Weak::new()).unwrap().is_empty());
}

#[tokio::test]
async fn a_path_alone_is_fetched_from_home_assistant_without_its_token() {
    let server = Server::answering(&[PICTURE]);
    let home =
        crate::homeassistant_api::Server::new(&server.host, crate::input::Secret::new("secret")).unwrap();
    let fetcher = Fetcher::default().with_home_assistant(Some(&home));
    let fetch = async |fetcher: &Fetcher, path: &str| {
        let mut source = ImageSource::Url(path.into());
        fetcher.resolve(&mut source).await.map(|()| source).map_err(|problem| problem.code)
    };
    for other in ["/api/states", "/local/../api/states"] {
        assert_eq!(fetch(&fetcher, other).await, Err(Code::Invalid));
    }
    let camera = "/api/camera_proxy/camera.door?token=1";
    assert_eq!(fetch(&Fetcher::default(), camera).await, Err(Code::Forbidden));
    assert_eq!(fetch(&fetcher, camera).await, Ok(ImageSource::Bytes("GIF".into())));
    let requests = server.requests.lock().unwrap();
    assert!(requests[0].starts_with(&format!("GET {camera} ")) && !requests[0].contains("secret"));
}
