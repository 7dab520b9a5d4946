import sys

import pytest

from hiprec_rational.errors import InputError, import_extra


@pytest.mark.parametrize(
    ("module", "library"),
    [
        ("matplotlib.figure", "matplotlib"),
        ("skrf.io.touchstone", "scikit-rf"),
        ("distributed", '"dask[distributed]"'),
    ],
)
def test_a_missing_extra_names_the_library_to_install(monkeypatch, module, library):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match="is not installed") as refusal:
        import_extra(module, "some")
    assert str(refusal.value).endswith(f"Run: pip install {library}")
