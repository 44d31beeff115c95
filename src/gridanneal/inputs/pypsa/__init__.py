"""A site from the CSV folder of a PyPSA network. PyPSA itself is not needed."""

from gridanneal.inputs.pypsa.folder import is_pypsa_folder
from gridanneal.inputs.pypsa.site import ImportedSite, import_pypsa
