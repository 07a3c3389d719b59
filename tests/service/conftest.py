import pytest
from lab import Lab


@pytest.fixture
def serve(tmp_path):
    started = []
    yield lambda *options: started.append(Lab(tmp_path, *options)) or started[-1]
    for lab in started:
        lab.kill()
