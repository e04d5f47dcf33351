"""Buffering signal nets for slack."""

from clockwright import flow


@flow.hookimpl
def clockwright_stages() -> "list[type[flow.Stage]]":
    from .router_tree import RouterTree
    from .stage import SlackBuffering

    return [RouterTree, SlackBuffering]
