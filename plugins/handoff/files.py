"""The `write` stage."""

from collections.abc import Mapping

from pydantic import Field

from clockwright.flow import Context, Options, Stage
from clockwright.flow.db import Design
from clockwright.flow.formats import write_text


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
        for done, name in enumerate(self.options.formats):
            context.progress(done / len(self.options.formats))
            writer = context.offered("writers", name)
            applies = design.layout or not writer.needs_layout
            if applies and (text := writer.text(design, context)) is not None:
                write_text(context.folder / writer.file, text)
