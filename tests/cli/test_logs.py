def test_mistakes_are_named(cli, log, tmp_path):
    (tmp_path / "far.csv").write_text("x,y\n0,0\n")
    out = ("--out", tmp_path / "p.csv")
    for arguments, message in [
        (("localize", tmp_path, "--map", log / "map.csv", *out), "lacks odometry.csv, poles.csv"),
        (("localize", log, "--map", tmp_path / "far.csv", *out), "in one frame"),
        (("localize", log, "--map", log / "map.csv", "--start", "1,2", *out), "--start takes"),
        (("map", log, "--out", log / "poles.csv"), "one of the inputs"),
    ]:
        status, _, error = cli(*arguments)
        assert (status, message in error) == (2, True), error
