"""Buffering signal nets for slack."""

from typing import TYPE_CHECKING

from clockwright.flow import hookimpl

if TYPE_CHECKING:
    from clockwright.flow import Stage


@hookimpl
def clockwright_stages() -> "list[type[Stage]]":
    from .router_tree import RouterTree
    from .stage import SlackBuffering

    return [RouterTree, SlackBuffering]
