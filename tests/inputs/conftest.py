import pytest
from saved_files import saved as saved

from ipm_bayes import InputError, read_inputs

HEADER = "province,measure,group,estimate,n,lower,upper,sd,source"
POPULATION = ("North,population,men,400000", "North,population,women,500000")


@pytest.fixture
def north(saved):
    """A table of one province's population, with the given lines from row 4 on."""
    return lambda *lines: saved("\n".join([HEADER, *POPULATION, *lines]) + "\n")


@pytest.fixture
def faults_of():
    def faults(*sources):
        with pytest.raises(InputError) as caught:
            read_inputs(*sources)
        return caught.value.faults

    return faults
