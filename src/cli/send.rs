//! `pixelbridge send`.

#[derive(clap::Args)]
pub struct Args {}

pub async fn run(_args: Args, _config: Option<&std::path::Path>) -> super::Exit {
    todo!()
}
