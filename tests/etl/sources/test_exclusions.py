"""An exclusion follows the samples, whatever they come to be called."""

from support import catalogue, codes, quake, save, write

EXCLUDED = "SELECT record_id FROM exclusions"


def test_renumbered_events_of_one_file(lake, inbox):
    save(inbox / "a", quake(seconds=120) + quake(1, 120, p_s=75, s_s=79))
    lake.ingest(write(inbox, {"e.csv": catalogue(("1", 0, 4), ("2", 50, 4))}))
    lake.exclude("1/AAA")
    summary = lake.ingest(write(inbox, {"e.csv": catalogue(("2", 0, 4), ("1", 50, 4))}))
    assert lake.sql(EXCLUDED).item() == "2/XX.AAA/HN"
    assert "no longer" not in str(summary)

    lake.ingest(write(inbox, {"e.csv": catalogue(("2", 50, 4))}))
    waiting = lake.sql(EXCLUDED).item()
    assert waiting == "2-20240325T115947/XX.AAA/HN"
    assert waiting in lake.sql("SELECT message FROM warnings WHERE code = 'override_unused'").item()
    lake.exclude(waiting, undo=True)
    assert "override_unused" not in lake.ingest().warnings["code"]


def test_corrected_stations(lake, inbox, tmp_path):
    def excluded(stations, gain=1, **options):
        for seed, station in enumerate(stations):
            save(inbox / str(seed), gain * quake(seed, seconds=45), station=station)
        lake.ingest(write(inbox, {"e.csv": catalogue(("q", 0, 4))}), **options)
        return lake.sql(EXCLUDED)["record_id"].to_list()

    excluded("AB")
    lake.exclude("q/A")
    assert excluded("BA") == ["q/XX.B/HN"]
    assert excluded("BA", gain=2) == ["q/XX.B/HN"]
    assert excluded("CD", gain=3) == ["q/XX.C/HN"]
    swap = write(tmp_path, {"o.csv": "match,station\nC,XX.D\nD,XX.C\n"}) / "o.csv"
    assert excluded("CD", gain=3, overrides=swap) == ["q/XX.D/HN"]
    assert codes(lake) == set()
