from .components import Components as Components
from .components import components as components
from .variation import VariationEvidence as VariationEvidence
from .variation import variation_evidence as variation_evidence
