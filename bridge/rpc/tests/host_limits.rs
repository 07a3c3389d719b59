//! A host under the limits of its process. They are the whole process's, hence a file of its own.

use std::hint::black_box;
use std::net::TcpListener;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use sambridge_core::{Catalogue, ModelType};
use sambridge_proto::{CreateRequest, model_host_client::ModelHostClient};
use sambridge_rpc::{Server, ServerOptions};

/// Takes at least `mebibytes` of stack.
fn descend(mebibytes: usize) -> usize {
    let mut room = [0u8; 1 << 20];
    black_box(&mut room);
    let below = if mebibytes > 1 { descend(mebibytes - 1) } else { 0 };
    black_box(&mut room);
    below + 1
}

#[tokio::test]
async fn a_model_has_the_stack_that_ulimit_allows() {
    let limit = getrlimit(Resource::Stack);
    let deep = ModelType::boxed("deep", |_| Err(format!("reached {} MiB", descend(20)).into()));
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let host = Server::start(Catalogue::new().with(deep), listener, ServerOptions::default());
    let host = host.unwrap();
    let address = format!("http://{}", host.address());
    let channel = tonic::transport::Endpoint::from_shared(address).unwrap().connect().await;
    let mut client = ModelHostClient::new(channel.unwrap());
    for current in [Some(64 << 20), limit.maximum] {
        setrlimit(Resource::Stack, Rlimit { current, ..limit }).unwrap();
        let request = CreateRequest { r#type: "deep".into(), ..Default::default() };
        let status = client.create(request).await.unwrap_err();
        assert!(status.message().contains("reached 20 MiB"), "{status}");
    }
    // Stopping a host blocks.
    tokio::task::spawn_blocking(|| drop(host)).await.unwrap();
}
