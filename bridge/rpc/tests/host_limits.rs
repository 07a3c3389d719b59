//! A host under the limits of its process. They are the whole process's, hence a file of its own.

use std::hint::black_box;
use std::net::TcpListener;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use sambridge_core::{Catalogue, ModelType};
use sambridge_proto::{CreateRequest, model_host_client::ModelHostClient};
use sambridge_rpc::{Server, ServerOptions};
use tonic::transport::{Channel, Endpoint};

fn serve(model_type: ModelType) -> Server {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    Server::start(Catalogue::new().with(model_type), listener, ServerOptions::default()).unwrap()
}

async fn connect(host: &Server) -> ModelHostClient<Channel> {
    let endpoint = Endpoint::from_shared(format!("http://{}", host.address())).unwrap();
    ModelHostClient::new(endpoint.connect().await.unwrap())
}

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
    let host = serve(deep);
    let mut client = connect(&host).await;
    for current in [Some(64 << 20), limit.maximum] {
        setrlimit(Resource::Stack, Rlimit { current, ..limit }).unwrap();
        let request = CreateRequest { r#type: "deep".into(), ..Default::default() };
        let status = client.create(request).await.unwrap_err();
        assert!(status.message().contains("reached 20 MiB"), "{status}");
    }
    // Stopping a host blocks.
    tokio::task::spawn_blocking(|| drop(host)).await.unwrap();
}
