"""The scenario's `seed` on servers that have none of our code."""

from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from conftest import host_pb, host_services, model_services, pb, sambridge


class Server(model_services.AbstractModelServicer, host_services.ModelHostServicer):
    seed = None

    def ListTypes(self, request, context):
        return host_pb.Catalogue(types=[host_pb.ModelType(name="Still")])

    def Create(self, request, context):
        return host_pb.Created(instance=1)

    def Release(self, request, context):
        return host_pb.Released()

    def Describe(self, request, context):
        return pb.Description()

    def DoInitialize(self, request, context):
        self.seed = request.seed if request.HasField("seed") else None
        return pb.Advance(time_advance=float("inf"))


@pytest.fixture
def run(write):
    def run(top, catalogue):
        model, server = Server(), grpc.server(ThreadPoolExecutor(2))
        model_services.add_AbstractModelServicer_to_server(model, server)
        if catalogue:
            host_services.add_ModelHostServicer_to_server(model, server)
        address = f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"
        server.start()
        text = f"{top}\nhosts.old.address = '{address}'\nmodels.b = {{host='old', type='Still'}}"
        done = sambridge("run", write(text))
        server.stop(0)
        assert done.returncode == 0, done.stderr
        return model.seed, done.stderr

    return run


def test_a_plain_server_is_told_its_models_seed(run):
    assert run("seed = 42", catalogue=False) == (338554236813139910, "")
    assert run("", catalogue=False) == (None, "")


def test_a_host_that_knows_nothing_of_seeds_is_warned_of(run):
    assert "warning: `seed` has no effect on the models of `old`" in run("seed = 42", True)[1]
    assert run("", catalogue=True)[1] == ""
