import pytest


@pytest.fixture(params=["bundled", "single"])
def layout(request, monkeypatch):
    """Force each of the synchronous engine's two layouts in turn."""
    monkeypatch.setattr(
        "netmeta._engine.simulate.prefers_bundles",
        lambda model, replicates: request.param == "bundled" and model.update != "continuous",
    )
    return request.param
