"""Read text or bytes as if they were a file."""

import io

import econbayes as eb


def read(content, **options):
    return eb.read(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)
