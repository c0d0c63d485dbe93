from service.models.store import KEPT
from tests.support.series import ok, only, readings, refused


def test_a_burst_of_batches_makes_one_fit_that_the_first_forecast_waits_for(new_series):
    series, rows = new_series(), readings(30)
    jobs = {ok(series.send(rows[at : at + 120]))["job"]["id"] for at in range(0, 720, 120)}
    assert series.forecast()["model"]["version"] == 1
    assert len(jobs) == 1
    assert ok(series.get("/model"))["trained_through"] == series.forecast()["origin"]


def test_a_refit_is_due_after_refit_every_of_data_time(new_series):
    rows = readings(12)
    series = new_series().fitted(rows[:240])
    jobs = [ok(series.send([row]))["job"] for row in rows[240:264]]
    assert jobs[:-1] == [None] * 23
    assert series.ended(jobs[-1])["result"]["version"] == 2


def test_a_correction_a_backfill_and_new_settings_each_queue_a_refit(new_series):
    rows = readings(12)
    series = new_series(refit_every="P30D").fitted(rows[24:-1] + only("load", rows[-1:]))
    assert ok(series.send(rows[-1:]))["job"] is None  # a temperature that trails its load
    for batch in ([rows[100] | {"load": 900}], rows[:24]):
        assert ok(series.send(batch))["job"]["id"] == series.refit()["id"]
    ok(series.put(model={"kind": "plar", "lags": [1, 24]}))
    series.ended(ok(series.get("/jobs"))["jobs"][0])
    assert ok(series.get("/model"))["lags"] == [1, 24]


def test_without_refit_every_nothing_is_fitted_until_asked(new_series):
    series = new_series(refit_every=None)
    refused(series.post("/refit"), 409, "not_enough_data")
    assert ok(series.send(readings(10)))["job"] is None
    refused(series.get("/forecast"), 409, "no_model")
    accepted = series.post("/refit")
    assert accepted.status_code == 202
    assert series.ended(accepted.json())["state"] == "done"


def test_after_a_failed_refit_the_last_good_model_serves_on(series):
    before = series.fitted(readings(10)).point()
    ok(series.put(model={"kind": "plar", "lags": [1, 5000]}))
    job = series.refit()
    assert job["state"] == "failed"
    assert "5008" in job["error"] == ok(series.get())["refit_error"]
    assert series.point() == before
    ok(series.put(model={}))
    series.refit()
    assert ok(series.get())["refit_error"] is None


def test_old_versions_are_pruned(series):
    series.fitted(readings(3))
    for _ in range(KEPT + 1):
        series.refit()
    kept = [each["version"] for each in ok(series.get("/models"))["models"]]
    assert kept == list(range(KEPT + 2, 2, -1))
    assert ok(series.get("/models/3"))["version"] == 3
    refused(series.get("/models/2"), 404, "model_not_found")


def versions(series):
    return [each["version"] for each in ok(series.get("/models"))["models"]]


def test_keep_models_prunes_published_versions_and_leaves_their_publications(new_series):
    series = new_series(keep_models=2, refit_every=None, model={"kind": "naive"})
    published = ok(series.fitted(readings(3)).post("/publications", {"horizon": 2}))
    for _ in range(2):
        series.refit()
    assert versions(series) == [3, 2]
    assert ok(series.get(f"/publications/{published['id']}")) == published
    assert published["model"]["version"] == 1
    for reply in (series.get("/models/1"), series.get("/model/file", version=1)):
        assert "pruned" in refused(reply, 404, "model_not_found")["detail"]
    assert "pruned" not in refused(series.get("/models/4"), 404, "model_not_found")["detail"]
    refused(series.put(keep_models=0), 422)


def test_lowering_keep_models_prunes_at_once_but_for_a_pinned_one(new_series):
    series = new_series(model={"kind": "naive"}).fitted(readings(3))
    for _ in range(2):
        series.refit()
    ok(series.http.put(f"{series.path}/pin", json={"version": 1}))
    before, jobs = series.forecast(), ok(series.get("/jobs"))
    ok(series.http.patch(series.path, json={"keep_models": 1}))
    assert versions(series) == [3, 1]
    assert (series.forecast(), ok(series.get("/jobs"))) == (before, jobs)  # and no refit is due


def test_the_librarys_settings_and_summary_are_reachable(new_series):
    model = {"kind": "plar", "lags": "auto", "q": 1, "sigma_q": 1, "method": "iterate"}
    model |= {"kernel": "epanechnikov", "smoother": "local-linear", "sigma_bandwidth": 4}
    series = new_series(model=model).fitted(readings(40))
    shown = ok(series.get("/model"))
    assert [curve["lag"] for curve in shown["b"] + shown["sigma_factors"]] == [0, 1, 1]
    assert shown["sigma"]["bandwidth"] == 4
    assert shown["trace"]["theta"][-1] == shown["theta"]
    assert f"{shown['standard_errors'][0]:.4f}" in shown["summary"]
    assert series.point()["forecast"] > 0
    refused(series.put(model=model | {"kernel_order": 4}), 422)


def test_new_settings_without_refit_every_are_warned_of(series):
    ok(series.fitted(readings(3)).put(country="FR", refit_every=None))
    assert "settings have changed" in series.forecast()["warnings"][-1]
    assert series.fitted([]).forecast()["warnings"] == []
