from .models import *
from .observables import *
from .cumulants import *
from .combinatorics import *
from .longrun import *
from .gradient import *
from .distributions import *
from .sampling import *
