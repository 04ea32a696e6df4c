! Stops the program after a fault in one of the old subroutines. Leave this file out if the model has its own ABOR1.
subroutine ABOR1(message)
  use, intrinsic :: iso_fortran_env, only: error_unit
  implicit none
  character(*), intent(in) :: message

  write (error_unit, '(2a)') 'cloud-detect: error: ', trim(message)
  flush (error_unit)
  stop 1
end subroutine ABOR1
