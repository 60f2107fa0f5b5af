import pytest_asyncio


@pytest_asyncio.fixture(loop_scope="module")
async def pair(started):
    """The module's pair, with both nodes running and no phone rung."""
    for node in started.nodes.values():
        if not node.running:
            await node.start()
    await started.connected()
    for handset in started.network.handsets:
        handset.alerts.clear()
    return started
