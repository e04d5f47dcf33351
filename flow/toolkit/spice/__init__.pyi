from .characterisation import INPUT as INPUT, OUTPUT as OUTPUT, Bench as Bench, characterise as characterise
from .netlists import (
    LEAST_R as LEAST_R,
    call as call,
    defines_models as defines_models,
    includes as includes,
    pi_sections as pi_sections,
    read_subcircuits as read_subcircuits,
    takes_multiplier as takes_multiplier,
)
from .ngspice import (
    analysis as analysis,
    complaint as complaint,
    find_ngspice as find_ngspice,
    include as include,
    last_crossings as last_crossings,
    model_files as model_files,
    run_ngspice as run_ngspice,
    transient as transient,
    two_edges as two_edges,
)
