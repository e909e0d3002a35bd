from functools import cache

import pytest

from tests.released.history import unpack_release
from tests.released.releases import RELEASES


@pytest.fixture(scope="session")
def variables_of(tmp_path_factory):
    """Gives the variables under which a process runs a version. Without history, it skips."""

    @cache
    def unpacked(version):
        release = RELEASES[version]
        variables = unpack_release(release, tmp_path_factory.mktemp("release"))
        if variables is None:
            pytest.skip(f"this copy has no git history with commit {release.commit}")
        return variables

    return unpacked
