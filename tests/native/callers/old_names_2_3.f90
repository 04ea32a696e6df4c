! Stands in for Cloud_Detect by calling its subroutines, on several threads and with strided arrays.
program old_names_2_3
  use text_input
  implicit none
  interface
    subroutine Imager_Cloud_Detect(sensor, n, channels, n_clusters, flag, fractions, means, stddev, background)
      integer :: sensor, n, channels(:), n_clusters, flag
      real :: fractions(:), means(:, :), stddev(:), background(:)
    end subroutine
    subroutine Cloud_Detect(sensor, n, channels, background, observed, height, flags, tropopause, boundary_layer, imager)
      integer :: sensor, n, channels(:), flags(:), tropopause, boundary_layer, imager
      real :: background(:), observed(:), height(:)
    end subroutine
    subroutine Aerosol_Detect(sensor, n, channels, observed, flag)
      integer :: sensor, n, channels(:), flag
      real :: observed(:)
    end subroutine
  end interface
  integer, allocatable :: cloudy(:, :), aerosol(:)
  integer :: i, imager, unit

  call Cloud_Detect_Setup()
  call Aerosol_Detect_Setup()
  call read_input('cloud_detection_input.dat', has_land=.false.)
  allocate (cloudy(n_observations, n_channels + 1), aerosol(n_observations))

  !$omp parallel do private(imager) schedule(static, 1)
  do i = 1, n_observations
    ! A call with a shorter list in between must leave no trace.
    call Cloud_Detect(sensor, n_channels/2, channels, background(i, :), observed(i, :), height(i, :), cloudy(i, :), 1, 2, 0)
    imager = 0
    if (has_imager) call Imager_Cloud_Detect(sensor, n_imager, imager_channels, n_clusters, imager, fractions(i, :), &
                                             means(i, :, :), stddev(i, :), imager_background(i, :))
    call Cloud_Detect(sensor, n_channels, channels, background(i, :), observed(i, :), height(i, :), cloudy(i, :), &
                      tops(i, 1), tops(i, 2), imager)
    call Aerosol_Detect(sensor, n_channels, channels, observed(i, :), aerosol(i))
  end do
  if (any(cloudy(:, n_channels + 1) /= 1)) error stop 'a flag beyond the count is not 1'

  open (newunit=unit, file='cloud_detection_output.dat', status='replace')
  do i = 1, n_observations
    write (unit, '(2f9.3, i5, a)') position(i, :), i, ' ! Longitude, Latitude, ObNumber'
    write (unit, '(10i3)') cloudy(i, :n_channels)
    write (unit, '(i3)') aerosol(i)
  end do
end program old_names_2_3
