import re

import pytest

import warpframe as wf

STUDY = 'title = "Été"\nseed = 1\npaths = 5\ngrid = 5\n[samplers.bk]\nn = [5, 25]\n'


def load(tmp_path, content):
    file = tmp_path / "study.toml"
    file.write_bytes(content.encode() if isinstance(content, str) else content)
    return wf.Experiment.from_file(file)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "there is no sampler"),
        ("[samplers.bk", "not valid TOML"),
        ("seed = 1\npaths = .5\n", "line 2, column 9): 'paths = .5'"),
        ("[samplers.bk]\nseed = 1", "'seed' belongs at the top of the file"),
        ("[samplers.bk]\ndtype = 'float32'", "samplers.bk: the key 'dtype' belongs at the top"),
        ("[samplers.bk]\nCompression = 1", "'Compression' belongs at the top"),
        ("[samplers.bk]\ntargets = 'identity'", "did you mean 'target'?"),
        ("[samplers.bk]\n[targets]\npaths = 5", "targets: the key 'paths' belongs at the top"),
        ("[samplers.bk]\n[targets.a]\nfamily = 'beta'\ngrid = 5", "'grid' belongs at the top"),
        ("kind = 'registration'\n[samplers.bk]\n[methods.dtw]\nnoise = 1", "'noise' belongs at"),
        ("kind = 'shift'\n[synthetic]\nresamples = 99", "'resamples' belongs at the top"),
        ("pahts = 3", "unknown key 'pahts'; did you mean 'paths'?"),
        ("sed = 3", "did you mean 'seed'?"),
        ("[sampler.bk]", "did you mean 'samplers'?"),
        ('kind = "estimater"', "did you mean 'estimator'?"),
        ("replicates = 3", "unknown key 'replicates'"),
        ("seed = -1", "seed must be a whole number, 0 or more, got -1"),
        ("seed = 1\nSeed = 2", "'seed' is given twice"),
        ("title = 3", "title must be text, got 3"),
        ('title = "a\\u0000b"', "title must be text"),
        ('paths = "many"', "paths must be a whole number from 1 to 1,000,000,000, got 'many'"),
        ("paths = 2.5", "got 2.5"),
        ("paths = true", "got True"),
        ("grid = [0, 0.5, 0.4]", "got 0.4 after 0.5"),
        ("grid = 200_000\n[samplers.bk]", "the limit is 100,001"),
        ('store_paths = "no"', "store_paths must be true or false, got 'no'"),
        ('dtype = "float16"', "Choose from: float64, float32"),
        ("samplers = 3", "samplers must be a table"),
        ("[[samplers.bk]]", "samplers.bk: expected a table"),
        ("[samplers.cfd]", "samplers.cfd: unknown sampler 'cfd'; did you mean 'cdf'?"),
        ("[samplers.mine]", 'such as algorithm = "bk"'),
        ("[samplers.bk]\nthetta = 1", "samplers.bk: unknown key 'thetta'; did you mean 'theta'?"),
        ("[samplers.bk]\ntheta = [1, -2]", "theta must be a number above 0, or inf, got -2"),
        ("[samplers.bk]\ntheta = nan", "got nan"),
        ("[samplers.bk]\ntheta = []", "theta is an empty list"),
        ("[samplers.bk]\ntheta = [1, 1.0]", "theta lists 1.0 twice"),
        ("[samplers.bk]\nn = [[1], 2]", "n must be a whole number"),
        ("[samplers.bk]\nn = 1e12", "from 1 to 1,000,000,000"),
        ("[samplers.bk]\ntheta = [1, 2]\nmatch_variance = 0.01", "theta cannot be swept"),
        ("[samplers.cdh]\nmatch_mean = true", "target"),
        ('[samplers.cdh]\ntarget = "identity"', "unknown key 'target'"),
        ('[samplers.bk]\ntarget = "erly"\n[targets.early]\nfamily = "identity"', "mean 'early'?"),
        ('[targets]\nx = { family = "beta", a = 5 }', "targets.x: beta: the parameter 'b' is"),
        ('[targets]\nx = { family = "betta" }', "did you mean 'beta'?"),
        ('[targets]\nx = { family = "tabulated", file = "no.csv" }', "no.csv: no such file"),
        ('[samplers."a/b"]\nalgorithm = "bk"', "the name 'a/b' cannot be used"),
        ('[samplers.".."]\nalgorithm = "bk"', "the name '..' cannot be used"),
        ('[samplers."a "]\nalgorithm = "bk"', "starts or ends with a space"),
        (f"[samplers.bk]\nn = {[*range(1, 202)]}\ntheta = {[*range(1, 52)]}", "limit is 10,000"),
        ('kind = "estimator"\n[samplers.mzw-original]', "a sampler with a finite theta"),
        ('kind = "estimator"\npaths = 1\n[samplers.bk]', "paths must be a whole number from 2"),
    ],
    ids=lambda text: text[:30],
)
def test_an_error_names_the_file_the_key_and_the_cause(tmp_path, text, message):
    with pytest.raises(wf.InputError, match=f"study.toml: .*{re.escape(message)}"):
        load(tmp_path, text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_files_saved_on_windows_are_read(tmp_path, encoding):
    experiment = load(tmp_path, STUDY.replace("\n", "\r\n").encode(encoding))
    with experiment.run(tmp_path / "out.nc") as archive:
        assert archive.attrs["title"] == "Été"
        assert archive.attrs["experiment"] == STUDY


def test_the_windows_code_page_is_read_with_a_warning(tmp_path):
    with pytest.warns(wf.WarpframeWarning, match="Windows-1252"):
        assert "Été" in repr(load(tmp_path, STUDY.encode("cp1252")))


def test_names_are_taken_in_any_letter_case(tmp_path):
    text = 'Paths = 3\n[Targets.x]\nFamily = "Beta"\nA = 5\nB = 2\n[SAMPLERS.BK]\nTheta = 2'
    assert load(tmp_path, text).plan().rows == [("BK", "bk", "x", "n=25 theta=2")]


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"\x89HDF\r\n\x1a\n", "warpframe show"), (b"#" * 10_000_001, "at most 10 MB")],
    ids=["archive", "huge"],
)
def test_other_files_are_refused(tmp_path, content, message):
    with pytest.raises(wf.InputError, match=message):
        load(tmp_path, content)


def test_a_target_file_lies_beside_the_experiment_and_is_part_of_it(tmp_path):
    text = 'paths = 2\ngrid = 3\n[targets.x]\nfamily = "tabulated"\nfile = "x.csv"\n[samplers.bk]'
    (tmp_path / "x.csv").write_text("t,value\n0,0\n0.5,0.2\n1,1\n")
    with load(tmp_path, text).run(tmp_path / "out.nc") as archive:
        assert archive["bk"]["target_warp"].values.tolist() == [[0, 0.2, 1]]
    (tmp_path / "x.csv").write_text("t,value\n0,0\n0.5,0.3\n1,1\n")
    with pytest.raises(wf.ArchiveError, match=r"`x\.csv` has changed"):
        load(tmp_path, text).run(tmp_path / "out.nc")


def test_all_mistakes_are_reported_at_once(write):
    text = """
        sede = 3
        paths = -1
        grid = 1
        targets.a = { family = "beta", a = -1, b = 0 }
        samplers.bk = { n = [0, 5, -3], thetta = 2, target = ["a", "z"], paths = 3 }
        samplers.cfd = {}
        samplers.cdf = { p = 2, target = "a" }
    """
    with pytest.raises(wf.InputError) as caught:
        wf.Experiment.from_file(write(text, "study.toml"))
    count, *lines = str(caught.value).splitlines()
    wanted = (
        *("key 'sede'", "grid must", "paths must", "targets.a: beta: a must", "a: beta: b must"),
        *("bk: unknown key 'thetta'", "bk: the key 'paths'", "target 'z'", "got 0", "got -3"),
        *("--plugin", "samplers.cdf: p must"),
    )
    assert count == "12 mistakes:"
    for line, words in zip(lines, wanted, strict=True):
        assert "study.toml: " in line
        assert words in line
