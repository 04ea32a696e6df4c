! A model's own abort routine, which it links in place of abor1.f90.
subroutine ABOR1(message)
  implicit none
  character(*), intent(in) :: message

  print '(2a)', 'the model aborts: ', message
  stop 7
end subroutine ABOR1
