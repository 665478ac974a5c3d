"""Benchmarks against peers, run with ``python -m benchmarks [names...]``.

A case is a function under ``@case`` in any module of ``benchmarks/cases``. It times the public
interface and the peer, checks that their answers agree, and yields rows of the table.
"""
