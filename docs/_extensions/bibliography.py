"""The role ``cite`` and the directive ``bibliography``, for the package's own references."""

from docutils import nodes
from sphinx import addnodes
from sphinx.util.docutils import SphinxDirective

from sklearn_cfc._utils.references import REFERENCES


def cite(role, source, key, *_):
    text = nodes.inline(text=REFERENCES[key].short)
    target = {"refdomain": "std", "reftype": "ref", "reftarget": key}
    return [addnodes.pending_xref("", text, refexplicit=True, refwarn=True, **target)], []


class Bibliography(SphinxDirective):
    def run(self):
        entries = []
        for key, reference in REFERENCES.items():
            text = reference._replace(doi="").full
            entry = nodes.paragraph(text=f"{text} ", ids=[key], names=[key])
            if reference.doi:
                address = f"https://doi.org/{reference.doi}"
                entry += nodes.reference(text=f"doi:{reference.doi}", refuri=address)
            self.state.document.note_explicit_target(entry)
            entries.append(entry)
        return entries


def setup(app):
    app.add_role("cite", cite)
    app.add_directive("bibliography", Bibliography)
    return {"parallel_read_safe": True}
