from pathlib import Path

import pytest

from busvote.analysis.mil217.prediction import predict


@pytest.fixture(scope="session")
def examples():
    return Path(__file__).parents[3] / "examples" / "parts"


@pytest.fixture
def saved(tmp_path):
    """Save text as a file, and give its path."""

    def save(text, name="bom.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


@pytest.fixture
def one_part(saved):
    """Predict a list of one part, whose parameters are its columns."""

    def run(model, environment="GF", method="stress", **parameters):
        columns = {"model": model, **parameters}
        path = saved(",".join(columns) + "\n" + ",".join(map(str, columns.values())))
        return predict(path, environment, method).parts[0]

    return run
