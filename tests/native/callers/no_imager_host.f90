! A host of CADS 3.2 that has no imager data, and sets up before each batch. It prints the flags of a faint cloud.
! With any argument, it calls CADS_Abort itself.
program no_imager_host
  implicit none
  interface
    subroutine CADS_Detect_Cloud(sensor, n, channels, tropopause, boundary_layer, n_imager, imager_channels, n_clusters, &
                                 flags, observed, background, height, fractions, means, stddev, imager_background)
      integer(4) :: sensor, n, channels(:), tropopause, boundary_layer, n_imager, imager_channels(:), n_clusters, flags(:)
      real(8) :: observed(:), background(:), height(:), fractions(:), means(:, :), stddev(:), imager_background(:)
    end subroutine
  end interface
  integer(4), parameter :: channels(8) = [16, 38, 49, 51, 55, 57, 59, 61]
  real(8), parameter :: height(8) = [5, 10, 15, 20, 25, 30, 35, 40], background(8) = 250
  real(8), parameter :: observed(8) = background - [0, 0, 0, 0, 0, 1, 2, 3]/8d0
  integer(4), allocatable :: unallocated_list(:)
  real(8), allocatable :: unallocated(:), unallocated_means(:, :)
  integer(4) :: flags(2, 8), batch

  if (command_argument_count() > 0) call CADS_Abort('from the host')
  do batch = 1, 2
    call CADS_Setup_Cloud()
    call CADS_Detect_Cloud(16, 8, channels, 10, 40, 0, unallocated_list, 0, flags(batch, :), observed, background, &
                           height, unallocated, unallocated_means, unallocated, unallocated)
  end do
  print '(16i1)', flags
end program no_imager_host
