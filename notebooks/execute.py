"""Execute the notebooks and store their outputs, small and free of this machine's details.

Run ``python notebooks/execute.py`` for all of them, or name some.
"""

import base64
import io
import re
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbformat import NotebookNode
from PIL import Image, ImageSequence

COURSE = sorted(Path(__file__).parent.glob("*.ipynb"))
_METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}
_FIGURE_COLOURS, _ANIMATION_COLOURS = 256, 12
_FRAME_MS = 400


def execute(path: Path) -> NotebookNode:
    """Run a notebook in an empty folder, so that what it saves is left nowhere."""
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        client = NotebookClient(notebook, timeout=900, record_timing=False)
        if sys.platform != "win32":  # sockets in the folder, so that no port is opened
            client.km = client.create_kernel_manager()
            client.km.transport, client.km.ip = "ipc", str(Path(folder) / "kernel")
        client.execute(cwd=folder, cleanup_kc=True)
    notebook.metadata = nbformat.from_dict(_METADATA)
    for cell in notebook.cells:
        cell.metadata = {}
        if cell.cell_type == "code":
            cell.outputs = _tidy(cell.outputs)
    return notebook


def _tidy(outputs: list[NotebookNode]) -> list[NotebookNode]:
    """Drop what depends on the machine's speed, join printed text, and shrink the figures."""
    kept: list[NotebookNode] = []
    for output in outputs:
        if _is_about_waiting(output):
            continue
        if "name" in output and kept and kept[-1].get("name") == output.name:
            kept[-1].text += output.text
            continue
        for kind in {"image/png", "image/gif"} & set(output.get("data", {})):
            output.data[kind] = _shrink(output.data[kind])
        kept.append(output)
    return kept


def _is_about_waiting(output: NotebookNode) -> bool:
    """The note on compiling, and progress bars."""
    data = output.get("data", {})
    text = output.get("text", data.get("text/plain"))
    if "application/vnd.jupyter.widget-view+json" in data or text == "":
        return True
    return text is not None and re.fullmatch(r"Compiling for this machine.*\n?", text) is not None


def _shrink(encoded: str) -> str:
    """The same picture in fewer colours."""
    picture, buffer = Image.open(io.BytesIO(base64.b64decode(encoded))), io.BytesIO()
    if picture.format == "GIF":
        frames = [frame.convert("RGB") for frame in ImageSequence.Iterator(picture)]
        palette = frames[len(frames) // 2].quantize(
            _ANIMATION_COLOURS, kmeans=1, method=Image.Quantize.MAXCOVERAGE
        )
        first, *rest = [
            frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames
        ]
        first.save(buffer, "GIF", save_all=True, append_images=rest, duration=_FRAME_MS, loop=0)
    else:
        small = picture.convert("RGB").quantize(_FIGURE_COLOURS, method=Image.Quantize.MAXCOVERAGE)
        small.save(buffer, "PNG", optimize=True)
    return base64.b64encode(buffer.getvalue()).decode()


if __name__ == "__main__":
    for path in [Path(name) for name in sys.argv[1:]] or COURSE:
        nbformat.write(execute(path), path)
        print(f"{path.name}: {path.stat().st_size / 1000:.0f} kB")
