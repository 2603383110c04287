import econbayes as eb


def test_a_fit_opens_whole_and_gives_the_same_evidence(sv_fit, tmp_path):
    sv_fit.save(tmp_path / "sv.nc")
    opened = eb.load(tmp_path / "sv.nc")
    assert opened.idata.equals(sv_fit.idata) and opened.model == sv_fit.model
    assert eb.evidence(opened, seed=1).log_evidence == eb.evidence(sv_fit, seed=1).log_evidence


def test_a_ranking_opens_with_its_fits(ranking, tmp_path):
    ranking.save(tmp_path / "ranking.nc")
    opened = eb.load(tmp_path / "ranking.nc")
    assert opened.table.equals(ranking.table) and set(opened.fits) == set(ranking.fits)
