"""The `write` stage."""

from collections.abc import Callable, Mapping

from pydantic import Field

from clockwright.flow import Context, Options, Stage, Writer
from clockwright.flow.db import Design
from clockwright.flow.formats import write_text

_MANY_CELLS = 50_000


class WriteOptions(Options):
    formats: list[str] = Field(
        ["def", "verilog", "spef", "tree", "eco", "global_routes"],
        description="Writers by name; one that does not apply to the input is passed over",
    )


class WriteFiles(Stage):
    """Writes the design's files, which are published once every later stage has passed."""

    name = "files"
    kind = "write"
    Options = WriteOptions
    options: WriteOptions

    def picks(self) -> Mapping[str, list[str]]:
        return {"writers": self.options.formats}

    def run(self, design: Design, context: Context) -> None:
        def write(writers: list[Writer], progress: Callable[[float], None]) -> None:
            for done, writer in enumerate(writers):
                progress(done / len(writers))
                if (text := writer.text(design, context)) is not None:
                    write_text(context.folder / writer.file, text)

        picked = (context.offered("writers", name) for name in self.options.formats)
        writers = [writer for writer in picked if design.layout or not writer.needs_layout]
        pays = context.jobs > 1 and design.layout and len(design.layout.instances) >= _MANY_CELLS
        if aside := [writer for writer in writers if writer.aside and pays]:
            context.netlist()  # or both processes would derive it
            context.write_aside(lambda: write(aside, lambda _: None))
        write([writer for writer in writers if writer not in aside], context.progress)
